"""Formulas as polynomials with exact coefficients, to show that two of them are the same function.

Whatever is not a sum or a product becomes a new indeterminate, the same one for the same arguments. So equal
polynomials are equal functions wherever both are defined. Different ones prove nothing.

Unlike `Algebra`, it cancels no divisor and never gives up: too large a product is an indeterminate too.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from capdgen.formulas import Formula
from capdgen.formulas.identities import as_rational, collected, scaled, total
from capdgen.numbers import Exact

Monomial = tuple[int, ...]
Polynomial = dict[Monomial, Fraction]

_MOST_PRODUCTS, _HIGHEST_DEGREE = 2000, 16
_DEFINED_EVERYWHERE = frozenset({"neg", "add", "sub", "mul", "sqr", "sin", "cos", "exp", "tanh", "atan"})


class Spot(NamedTuple):
    """A point, and polynomials that are known to vanish."""

    point: list[Polynomial]
    zeros: list[Polynomial]


def is_multiple(p: Polynomial, of: Polynomial) -> bool:
    """Whether p is a constant times `of`, and so vanishes where that does."""
    return not p or any(p == scaled(of, p.get(key, 0) / of[key]) for key in list(of)[:1])


def is_thin(value: Exact) -> bool:
    """Whether it is one number, perhaps rounded."""
    span = value.enclose(53)
    return value.is_point or bool(span.width <= abs(span).hi * 2.0**-50)


def _is_float(value: Exact) -> bool:
    """Whether it reaches from one neighbour of a double to the other. Files keep no other sign of one."""
    lo = float(value.enclose(53).lo)
    hi = math.nextafter(math.nextafter(lo, math.inf), math.inf)
    return math.isfinite(hi - lo) and value == Exact.of((lo, hi), "a float")


class Ring:
    """`is_total` tells whether all the formulas so far are defined everywhere."""

    def __init__(self) -> None:
        self._atoms: dict[Hashable, int] = {}
        self._within: dict[int, set[int]] = {}
        self.is_total = True

    def atom(self, key: Hashable = None) -> Polynomial:
        """The indeterminate of this key, or a new one."""
        index = self._atoms.setdefault(object() if key is None else key, len(self._atoms))
        return {(index,): Fraction(1)}

    def point(self, dimension: int) -> list[Polynomial]:
        return [self.atom() for _ in range(dimension)]

    def number(self, value: Exact, owner: Hashable = None, use: int = 0) -> Polynomial:
        """Equal intervals are one number only as the same use of a float, or of a thin one with one owner."""
        if value.fraction is not None:
            return collected([((), value.fraction)])
        if value.is_point or _is_float(value):
            return self.atom((value, use))
        return self.atom((value, use, owner) if owner is not None and is_thin(value) else None)

    def slope(self, p: Polynomial, variable: Polynomial) -> Fraction | None:
        """The c for which p − c·variable does not depend on the variable, if one is found."""
        ((monomial, _),) = variable.items()
        others = self._reach(key for key in p if key != monomial)
        return None if monomial[0] in others else p.get(monomial)

    def _reach(self, monomials: Iterable[Monomial]) -> set[int]:
        return {k for monomial in monomials for atom in monomial for k in (atom, *self._within.get(atom, ()))}

    def _opaque(self, op: str, operands: Sequence[Polynomial]) -> Polynomial:
        result = self.atom((op, tuple(frozenset(p.items()) for p in operands)))
        self._within[next(iter(result))[0]] = self._reach(key for p in operands for key in p)
        return result

    def _product(self, p: Polynomial, q: Polynomial) -> Polynomial:
        degree = sum(max(map(len, factor), default=0) for factor in (p, q))
        size = sum(c.numerator.bit_length() + c.denominator.bit_length() for c in (*p.values(), *q.values()))
        if len(p) * len(q) > _MOST_PRODUCTS or degree > _HIGHEST_DEGREE or size > 100 * _MOST_PRODUCTS:
            return self._opaque("mul", [p, q])
        return collected((tuple(sorted(a + b)), x * y) for a, x in p.items() for b, y in q.items())

    def _operation(self, op: str, operands: list[Polynomial]) -> Polynomial:
        p, q, last = operands[0], operands[-1], as_rational(operands[-1])
        if op == "div" and last:
            return self._product(p, {(): 1 / last})
        if op == "pow" and last in range(1, _HIGHEST_DEGREE):
            power = p
            for _ in range(int(last or 0) - 1):
                power = self._product(power, p)
            return power
        self.is_total &= op in _DEFINED_EVERYWHERE
        if op in ("add", "sub"):
            return total(p, scaled(q, 1 if op == "add" else -1))
        if op in ("mul", "sqr"):
            return self._product(p, q)
        return scaled(p, -1) if op == "neg" else self._opaque(op, operands)

    def apply(
        self,
        formula: Formula,
        parameters: Mapping[str, Exact],
        point: Sequence[Polynomial],
        owner: Hashable = None,
    ) -> list[Polynomial]:
        """The formula's outputs at the point. The time is one indeterminate for all formulas."""
        values: list[Polynomial] = []
        uses = Counter[Exact]()
        for node in formula.nodes:
            if node.operands:
                values.append(self._operation(node.op, [values[k] for k in node.operands]))
            elif node.op == "parameter":
                value = parameters[name := formula.parameters[node.a]]
                values.append(self.number(value) if value.is_point else self.atom((name, value)))
            elif node.op == "constant":
                value = formula.constants[node.a]
                values.append(self.number(value, owner, uses[value]))
                uses[value] += not value.is_point
            else:
                values.append(point[node.a] if node.op == "variable" else self.atom("time"))
        return [values[k] for k in formula.outputs]

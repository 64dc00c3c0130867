"""Exact algebra that proves an expression to be zero wherever it is defined. A failure proves nothing.

An expression is a sum of rational multiples of products of atoms, each to a rational power. The atoms are:

- names, π, and functions of which nothing is used but that equal arguments give equal values;
- exp(m) and exp(i·m) for a product m, through which hyperbolic and circular functions are written;
- bases, each of which stands for an earlier sum that is a divisor or lies under a root.

A power of a base is the real root, so an even denominator occurs only where the base is not negative.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from capdgen.formulas.builder import _EVEN, _ODD
from capdgen.formulas.formula import Formula
from capdgen.formulas.rebuilding import leaf_name
from capdgen.numbers import Exact
from capdgen.numbers.constants import Constant

Product = tuple[tuple[int, Fraction | int], ...]
Sum = dict[Product, Fraction]
_Factor = TypeVar("_Factor")
_Terms = dict[tuple[_Factor, ...], Fraction]  # a Sum, or a polynomial whose products are written otherwise

_MOST_WORK, _HIGHEST_POWER, _MOST_BITS, _LARGEST_FACTOR = 400_000, 1000, 100_000, 1000
_LONG_PRODUCT = 16  # from so many atoms on, each counts as work
_HALF = Fraction(1, 2)


class TooLargeError(Exception):
    """The expanded expression is beyond the budget."""


def rational(value: Fraction | int) -> Sum:
    return {(): Fraction(value)} if value else {}


def collected(terms: Iterable[tuple[tuple[_Factor, ...], Fraction]]) -> _Terms[_Factor]:
    result: _Terms[_Factor] = {}
    for product, coefficient in terms:
        result[product] = result[product] + coefficient if product in result else coefficient
    return {product: coefficient for product, coefficient in result.items() if coefficient}


def total(*sums: _Terms[_Factor]) -> _Terms[_Factor]:
    return collected(term for p in sums for term in p.items())


def scaled(p: _Terms[_Factor], factor: Fraction | int) -> _Terms[_Factor]:
    return {product: coefficient * factor for product, coefficient in p.items() if factor}


def unsigned(p: Sum) -> Sum:
    """The same one of p and −p for both."""
    return scaled(p, -1) if p and p[min(p)] < 0 else p


def as_rational(p: _Terms[_Factor]) -> Fraction | None:
    return p.get((), Fraction(0)) if set(p) <= {()} else None


def _whole_power(base: Fraction, n: int) -> Fraction:
    if (max(abs(base.numerator), base.denominator).bit_length() - 1) * abs(n) > _MOST_BITS:
        raise TooLargeError
    return base**n


class Algebra:
    """The atoms that some expressions share."""

    def __init__(self) -> None:
        self._atoms: dict[Hashable, int] = {}
        self._bases: dict[int, Sum] = {}
        self._numbers: dict[int, Fraction] = {}  # bases that are numbers; their exponents stay in (0, 1)
        self._complex: set[int] = set()  # exponentials that may not be real
        self._work = 0
        self.pi = self.symbol(("constant", "pi"))
        self._numbers[self._atom(("phase", next(iter(self.pi))))] = Fraction(-1)
        self._i = self._exponential(scaled(self.pi, _HALF), "phase")

    def _atom(self, key: Hashable) -> int:
        return self._atoms.setdefault(key, len(self._atoms))

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise TooLargeError

    def symbol(self, key: Hashable) -> Sum:
        """An unknown real number, the same for the same key."""
        return {((self._atom(key), 1),): Fraction(1)}

    def _term(
        self, powers: Iterable[tuple[int, Fraction | int]], factor: Fraction
    ) -> tuple[Product, Fraction]:
        merged: dict[int, Fraction | int] = {}
        for atom, exponent in powers:
            merged[atom] = merged[atom] + exponent if atom in merged else exponent
        self._spend(len(merged) // _LONG_PRODUCT * _LONG_PRODUCT)
        for atom in merged.keys() & self._numbers.keys():
            whole, merged[atom] = divmod(merged[atom], 1)
            factor *= _whole_power(self._numbers[atom], whole)
        return tuple(sorted(pair for pair in merged.items() if pair[1])), factor

    def times(self, p: Sum, q: Sum) -> Sum:
        bits = max((c.numerator.bit_length() + c.denominator.bit_length() for c in p.values()), default=0)
        self._spend(len(p) * len(q) * (1 + bits // 1000))
        if bits > _MOST_BITS:
            raise TooLargeError
        return collected(self._term(a + b, x * y) for a, x in p.items() for b, y in q.items())

    def power(self, p: Sum, exponent: Fraction | int) -> Sum:
        if exponent.denominator == 1 and len(p) == 1:
            ((product, factor),) = p.items()
            n = int(exponent)
            return dict([self._term(((atom, e * n) for atom, e in product), _whole_power(factor, n))])
        if exponent.denominator == 1 and exponent >= 0:
            if exponent > _HIGHEST_POWER:
                raise TooLargeError
            result = rational(1)
            for _ in range(int(exponent)):
                result = self.times(result, p)
            return result
        if not p:
            return {} if exponent > 0 else self.symbol(object())
        size = abs(p[min(p)])
        return self.times(self._number_to(size, exponent), self._sum_to(scaled(p, 1 / size), exponent))

    def _sum_to(self, p: Sum, exponent: Fraction | int) -> Sum:
        """(a^e)^q is a^(e·q) if the numerator of e is odd, since a^e then has the sign of a."""
        if p == rational(1):
            return p
        product = min(p)
        if p == {product: 1} and len(product) == 1:
            ((atom, inner),) = product
            if inner.numerator % 2 and atom not in self._complex:
                return dict([self._term([(atom, inner * exponent)], Fraction(1))])
        atom = self._atom(("base", frozenset(p.items())))
        self._bases[atom] = p
        return {((atom, exponent),): Fraction(1)}

    def _number_to(self, size: Fraction, exponent: Fraction | int) -> Sum:
        """A positive rational is split into small primes and a rest."""
        powers = []
        for rest, signed in ((size.numerator, exponent), (size.denominator, -exponent)):
            factors = []
            for divisor in range(2, min(rest, _LARGEST_FACTOR) + 1):
                while rest % divisor == 0:
                    rest //= divisor
                    factors.append(divisor)
            root = math.isqrt(rest)
            for factor in factors + ([] if rest == 1 else [root, root] if root**2 == rest else [rest]):
                self._numbers[atom := self._atom(("number", factor))] = Fraction(factor)
                powers.append((atom, signed))
        return dict([self._term(powers, Fraction(1))])

    def _symbolic_power(self, p: Sum, q: Sum) -> Sum:
        """p^w·exp((q − w)·log p) for a whole w. If q turns out whole, p may be negative or 0.

        For p < 0 the logarithm is complex. For p = 0, an identity that uses p^w holds only when multiplied
        by a power of p, so w is 0 unless that factor cancels.
        """
        whole = math.floor(q.get((), 0)) if self.cancels(p) else 0
        rest = self._exponential(self.times(total(q, rational(-whole)), self.apply("log", p, p)), "exp")
        self._complex.update(atom for product in rest for atom, _ in product)
        return self.times(self.power(p, whole), rest)

    def cancels(self, p: Sum) -> bool:
        """Whether p·s = 0 implies s = 0 in this algebra. It does not for √(x²) − x or 2·cos(π/3) − 1."""
        bases = [self._bases[atom] for product in p for atom, _ in product if atom in self._bases]
        if len(p) == 1:
            return all(map(self.cancels, bases))
        free = Counter(tuple(x for x in product if x[0] not in self._numbers) for product in p)
        return not bases and 1 in free.values()

    def _exponential(self, p: Sum, kind: str) -> Sum:
        """exp(p), or exp(i·p) for the kind "phase"."""
        powers = [(self._atom((kind, product)), coefficient) for product, coefficient in p.items()]
        if kind == "phase":
            self._complex.update(atom for atom, _ in powers)
        return dict([self._term(powers, Fraction(1))])

    def _wave(self, p: Sum, kind: str) -> tuple[Sum, Sum]:
        """Sine and cosine, circular for the kind "phase" and else hyperbolic."""
        up, down = (scaled(self._exponential(scaled(p, sign), kind), _HALF) for sign in (1, -1))
        odd = total(up, scaled(down, -1))
        return (self.times(odd, scaled(self._i, -1)) if kind == "phase" else odd), total(up, down)

    def apply(self, op: str, p: Sum, q: Sum) -> Sum:
        """An operation of a formula. One with a single operand ignores q."""
        if op in _EVEN | _ODD and unsigned(p) != p:
            return scaled(self.apply(op, unsigned(p), q), 1 if op in _EVEN else -1)
        if op == "div" and unsigned(q) != q:
            return self.apply(op, scaled(p, -1), unsigned(q))
        if op in ("add", "sub"):
            return total(p, scaled(q, 1 if op == "add" else -1))
        if op in ("mul", "div"):
            return self.times(p, q if op == "mul" else self.power(q, -1))
        if op == "neg":
            return scaled(p, -1)
        if op in _POWERS:
            return self.power(p, _POWERS[op])
        if op == "pow":
            exponent = as_rational(q)
            return self._symbolic_power(p, q) if exponent is None else self.power(p, exponent)
        if op in ("exp", "expm1"):
            return total(self._exponential(p, "exp"), rational(-(op == "expm1")))
        if op in _WAVES:
            kind, *exponents = _WAVES[op]
            sine, cosine = (self.power(f, n) for f, n in zip(self._wave(p, kind), exponents, strict=True))
            return self.times(sine, cosine)
        return self.symbol((op, frozenset(p.items()), op == "atan2" and frozenset(q.items())))

    def number(self, value: Exact) -> Sum:
        """A single number. One that is given by a formula, such as "2*pi", is read as that formula."""
        if value.fraction is not None:
            return rational(value.fraction)
        if not isinstance(value._lo, Constant):
            return self.symbol(("constant", value))
        stack: list[Sum] = []
        for kind, entry in value._lo.steps:
            if kind in ("number", "name"):
                stack.append(
                    self.pi if kind == "name" else rational(Fraction(*map(int, entry.as_integer_ratio())))
                )
            else:
                last = stack.pop()
                first = last if kind in ("call", "neg") else stack.pop()
                stack.append(self.apply(entry if kind == "call" else kind, first, last))
        return stack.pop()

    def outputs(self, formula: Formula, names: Mapping[str, Sum], constants: Iterable[Sum]) -> list[Sum]:
        """The formula with these values of its names and constants. Other names are symbols."""
        values: list[Sum] = []
        numbers = list(constants)
        for node in formula.nodes:
            if (name := leaf_name(formula, node)) is not None:
                values.append(names[name] if name in names else self.symbol(name))
            elif node.op == "constant":
                values.append(numbers[node.a])
            else:
                op, first, last = node.op, values[node.a], values[node.operands[-1]]
                inner = formula.nodes[node.a]
                if op == "sqrt" and inner.op == "pow" and (n := as_rational(values[inner.b])) and n % 2 == 1:
                    op, first, last = "pow", values[inner.a], rational(n / 2)  # an odd power keeps the sign
                values.append(self.apply(op, first, last))
        return [values[k] for k in formula.outputs]

    def is_zero(self, p: Sum) -> bool:
        """Takes out the last base B. The terms whose powers of B differ by whole numbers must cancel.

        Each such group is multiplied by the power of B that leaves only whole ones, which are expanded.
        That factor has a positive exponent only if B is a divisor, and so is not zero.
        """
        open_sums = [p]
        while open_sums:
            if not (p := open_sums.pop()):
                continue
            base = max((atom for product in p for atom, _ in product if atom in self._bases), default=None)
            if base is None:
                return False
            groups: dict[Fraction | int, dict[Fraction | int, Sum]] = {}
            for product, coefficient in p.items():
                exponent, rest = dict(product).get(base, 0), tuple(x for x in product if x[0] != base)
                groups.setdefault(exponent % 1, {}).setdefault(exponent, {})[rest] = coefficient
            for group in groups.values():
                least, definition = min(group), self._bases[base]
                open_sums.append(
                    total(*(self.times(q, self.power(definition, e - least)) for e, q in group.items()))
                )
        return True


_POWERS = {"sqr": Fraction(2), "sqrt": _HALF, "cbrt": Fraction(1, 3)}
# The powers of the sine and of the cosine.
_WAVES = {
    "sin": ("phase", 1, 0),
    "cos": ("phase", 0, 1),
    "tan": ("phase", 1, -1),
    "cot": ("phase", -1, 1),
    "sec": ("phase", 0, -1),
    "csc": ("phase", -1, 0),
    "sinh": ("exp", 1, 0),
    "cosh": ("exp", 0, 1),
    "tanh": ("exp", 1, -1),
    "coth": ("exp", -1, 1),
    "sech": ("exp", 0, -1),
}

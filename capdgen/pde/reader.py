"""Expands the text of an equation into a polynomial in the unknowns, their derivatives, and waves in x."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from capdgen.errors import DomainError
from capdgen.formulas import Formula
from capdgen.formulas.builder import Builder
from capdgen.formulas.graph import BINARY
from capdgen.formulas.strings import declared_name, read
from capdgen.numbers import Exact
from capdgen.syntax import Token, error, normal, postfix, quote, suggestion

MAX_ORDER = 12
MAX_DEGREE = 9
_MAX_TERMS = 200
COSINE, SINE, _PLACE = -1, -2, -3
_DERIVATIVE = re.compile("(.+?)(?:_(x+))?")
_WAVES = "x may appear only in sin and cos of a whole multiple of 2*pi*x/period"


class Factor(NamedTuple):
    """A derivative of the unknown with this index; or, for COSINE and SINE, the wave with this number."""

    source: int
    order: int


Monomial = tuple[Factor, ...]  # sorted
Polynomial = dict[Monomial, int]  # the node of each coefficient
_X = (Factor(_PLACE, 0),)


def _multiple_of_pi(formula: Formula) -> tuple[Fraction, int] | None:
    """(c, n) if the formula is plainly c π^n."""
    values: list[tuple[Fraction, int]] = []
    for node in formula.nodes:
        if node.op == "constant":
            constant = formula.constants[node.a]
            if constant.fraction is None and constant != Exact.of("pi", "pi"):
                return None
            values.append((Fraction(1), 1) if constant.fraction is None else (constant.fraction, 0))
        elif node.op == "neg":
            values.append((-values[node.a][0], values[node.a][1]))
        elif node.op == "mul" or (node.op == "div" and values[node.b][0]):
            (a, m), (b, n) = values[node.a], values[node.b]
            values.append((a * b, m + n) if node.op == "mul" else (a / b, m - n))
        else:
            return None
    return values[-1]


class Reader:
    def __init__(
        self, builder: Builder, unknowns: Sequence[str], known: Sequence[str], period: Exact
    ) -> None:
        """Coefficients may hold the `known` names of the builder."""
        self.builder, self.unknowns, self.known, self.period = builder, list(unknowns), known, period
        self.one = builder.rational(Fraction(1))

    def read(self, text: str) -> Polynomial:
        stack: list[Polynomial] = []
        for token in postfix(text):
            name = self._spelled(token, text) if token.kind == "name" else ""
            try:
                if token.kind == "number":
                    stack.append({(): self.builder.rational(token.value)})
                elif token.kind == "name":
                    stack.append(self._name(name))
                elif token.kind in BINARY:
                    right = stack.pop()
                    stack[-1] = self._binary(token.kind, stack[-1], right)
                else:
                    stack[-1] = self._unary(token, stack[-1])
            except (DomainError, ValueError) as fault:
                raise error(str(fault), text, token.position) from None
        if any(_X[0] in monomial for monomial in stack[0]):
            raise ValueError(f"the equation must be periodic, so {_WAVES}")
        return stack[0]

    def _spelled(self, token: Token, text: str) -> str:
        return token.value if self._factor(token.value) else declared_name(self.builder, token, text)

    def _factor(self, name: str) -> Factor | None:
        match, names = _DERIVATIVE.fullmatch(normal(name)), [normal(u) for u in self.unknowns]
        return Factor(names.index(match[1]), len(match[2] or "")) if match and match[1] in names else None

    def _name(self, name: str) -> Polynomial:
        if factor := self._factor(name):
            if factor.order > MAX_ORDER:
                raise ValueError(f"derivatives are limited to order {MAX_ORDER}")
            return {(factor,): self.one}
        if name in self.known:
            return {(): self.builder.names[name]}
        if normal(name) in ("pi", "π"):
            return {(): self.builder.pi}
        if name == "x":
            return {_X: self.one}
        u = self.unknowns[0]
        hint = suggestion(name, self.known) or f"; the names are {u}, {u}_x, {u}_xx, ... and those in params"
        raise ValueError(f"unknown name {quote(name)}{hint}")

    def _unary(self, token: Token, a: Polynomial) -> Polynomial:
        if token.kind == "neg":
            return {monomial: self.builder.unary("neg", node) for monomial, node in a.items()}
        if token.value == "sqr":
            return self._product(a, a)
        if token.value in ("sin", "cos") and set(a) == {_X}:
            k = self._wave_number(a[_X])
            wave = Factor(SINE if token.value == "sin" else COSINE, abs(k))
            return {(wave,): self.builder.rational(Fraction(-1 if k < 0 and wave.source == SINE else 1))}
        return {(): self.builder.unary(token.value, self._constant(a, f"the argument of {token.value}"))}

    def _wave_number(self, slope: int) -> int:
        plain, text = Builder([], [], None), self.period.to_json()
        length = _multiple_of_pi(plain.finish([read(plain, text)])) if self.period.is_point else None  # type: ignore[arg-type]
        rate = _multiple_of_pi(self.builder.finish([slope]))
        if length and rate and length[1] + rate[1] == 1:
            k = length[0] * rate[0] / 2
            if k and k.denominator == 1:
                return int(k)
        raise ValueError(f"{_WAVES}, written with plain numbers and pi; or give forcing={{mode: value}}")

    def _binary(self, op: str, a: Polynomial, b: Polynomial) -> Polynomial:
        if op in ("add", "sub"):
            return self.collect(a, op, b.items())
        if op == "mul":
            return self._product(a, b)
        if op == "atan2":
            return {(): self.builder.binary(op, *(self._constant(p, "an argument of atan2") for p in (a, b)))}
        node = self._constant(b, "a divisor" if op == "div" else "an exponent")
        if op == "div" or set(a) == {()}:
            return {monomial: self.builder.binary(op, left, node) for monomial, left in a.items()}
        exponent = self.builder.finish([node])
        power = exponent.constants[0].fraction if [n.op for n in exponent.nodes] == ["constant"] else None
        if power is None or power not in range(1, MAX_DEGREE + 1):
            raise ValueError(
                f"the equation must be a polynomial, with whole exponents from 1 to {MAX_DEGREE}"
            )
        result = a
        for _ in range(int(power) - 1):
            result = self._product(result, a)
        return result

    def _constant(self, a: Polynomial, role: str) -> int:
        if any(_X[0] in monomial for monomial in a):
            raise ValueError(_WAVES)
        if set(a) != {()}:
            raise ValueError(
                f"the equation must be a polynomial, so {role} may not hold an unknown or a wave"
            )
        return a[()]

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if max(map(len, a)) + max(map(len, b)) > MAX_DEGREE:
            raise ValueError(f"a product may have at most {MAX_DEGREE} factors")
        terms = [(tuple(sorted(i + j)), self.builder.binary("mul", a[i], b[j])) for i in a for j in b]
        return self.collect({}, "add", terms)

    def collect(self, a: Polynomial, op: str, terms: Iterable[tuple[Monomial, int]]) -> Polynomial:
        total, zero = dict(a), self.builder.rational(Fraction(0))
        for monomial, node in terms:
            total[monomial] = self.builder.binary(op, total.get(monomial, zero), node)
        if len(total) > _MAX_TERMS:
            raise ValueError(f"an equation may have at most {_MAX_TERMS} terms")
        return total

"""The mean-value form of a function written with + - * / and square roots, by reverse differentiation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from capdgen.numbers import approximate
from capdgen.numbers.array import IntervalArray, array
from capdgen.numbers.interval import Interval
from capdgen.numbers.systems import GUARD_BITS, with_precision


class _Node:
    """An interval that records, on a tape, the nodes it came from and its partial derivatives in them."""

    __slots__ = ("position", "tape", "value")

    def __init__(self, value: Interval, tape: list[Any], *sources: tuple[Any, Any]) -> None:
        self.value, self.tape, self.position = value, tape, len(tape)
        tape.append([(node.position, slope) for node, slope in sources if isinstance(node, _Node)])

    def __add__(self, other: Any) -> _Node:
        return _Node(self.value + _value(other), self.tape, (self, 1), (other, 1))

    def __sub__(self, other: Any) -> _Node:
        return _Node(self.value - _value(other), self.tape, (self, 1), (other, -1))

    def __neg__(self) -> _Node:
        return _Node(-self.value, self.tape, (self, -1))

    def __mul__(self, other: Any) -> _Node:
        return _Node(self.value * _value(other), self.tape, (self, _value(other)), (other, self.value))

    def __truediv__(self, other: Any) -> _Node:
        divisor = _value(other)
        quotient = self.value / divisor
        inverse = Interval(1, precision=quotient.precision) / divisor
        return _Node(quotient, self.tape, (self, inverse), (other, -quotient * inverse))

    def _capdgen_apply(self, name: str) -> _Node:
        value = self.value._capdgen_apply(name)
        slopes = {"sqr": lambda: 2 * self.value, "sqrt": lambda: 1 / (2 * value)}
        return _Node(value, self.tape, (self, slopes[name]()))

    def gradient(self, count: int) -> list[Any]:
        """Enclosures of the derivatives in the first nodes of the tape."""
        totals: dict[int, Any] = {self.position: Interval(1, precision=self.value.precision)}
        for position in range(self.position, count - 1, -1):
            if position in totals:
                for source, slope in self.tape[position]:
                    term = totals[position] if type(slope) is int and slope == 1 else totals[position] * slope
                    totals[source] = totals[source] + term if source in totals else term
        return [totals.get(position, 0) for position in range(count)]


def _value(operand: Any) -> Any:
    return operand.value if isinstance(operand, _Node) else operand


def centred(function: Callable[[list[Any]], Sequence[Any]], box: IntervalArray) -> list[Interval]:
    """Enclose each output on a box by f(box) ∩ (f(mid) + f'(box)(box - mid)): sharp to first order."""
    centre = approximate.middle(box)
    tape: list[Any] = []
    outputs = function([_Node(side, tape) for side in box])
    at_centre = function(list(with_precision(centre, box.precision + GUARD_BITS)))
    results = []
    for output, value in zip(outputs, at_centre, strict=True):
        spread = array(output.gradient(len(box)), box.precision) @ (box - centre)
        results.append(Interval(value + spread, precision=box.precision) & output.value)
    return results

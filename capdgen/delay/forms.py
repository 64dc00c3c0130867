"""Arrays of affine forms: an interval, plus generators times numbers in [−1, 1] that all entries share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capdgen.errors import DomainError
from capdgen.numbers import IntervalArray, fpu

Floats = NDArray[np.floating[Any]]
_ULP = 2.0**-52
_UNDERFLOW = 2.0**-800  # above all that a row of products can lose among the subnormal numbers
_LARGEST = 2.0**960  # if the bound on its rounding error is below this, no partial sum has overflowed


def between(lo: Any, hi: Any) -> IntervalArray:
    if not (np.all(lo > -_LARGEST) and np.all(hi < _LARGEST)):
        raise DomainError("a bound on the history overflows")
    return IntervalArray._of(np.asarray(lo, float), np.asarray(hi, float), 53)


def points(values: Floats) -> IntervalArray:
    return between(values, values)


def ball(radii: Floats) -> IntervalArray:
    return between(0.0 - radii, radii)


def size(values: IntervalArray) -> Floats:
    return np.asarray(np.maximum(-values._lo, values._hi), float)


def total(sizes: Floats) -> Floats:
    """An upper bound on the sums along the last axis."""
    return np.asarray(fpu.upward(np.add.reduce, sizes, -1))


def added(*sizes: Floats) -> Floats:
    """An upper bound on their sum."""
    return total(np.stack(np.broadcast_arrays(*sizes), -1))


def times(a: Floats | float, b: Floats | float) -> Floats:
    """An upper bound on the product."""
    return np.asarray(fpu.upward(np.multiply, a, b))


def rounding(terms: int, sizes: Floats) -> Floats:
    """Bounds the error of sums of so many products with these sums of sizes, in any order and rounding.

    A product passes at most `terms` roundings, fused or not, of one part in 2⁵² each. That is all that is
    asked of BLAS, whose threads may round in any direction and take subnormal numbers for 0.
    """
    return added(times((terms + 2) * _ULP, sizes), np.asarray(_UNDERFLOW))


class Forms(NamedTuple):
    """`generators` has one axis more than `centre`. Missing generators at its end are zero."""

    centre: IntervalArray
    generators: Floats

    @staticmethod
    def of(box: IntervalArray) -> Forms:
        return Forms(box, np.zeros((*box.shape, 0)))

    @staticmethod
    def joined(parts: Sequence[Forms], axis: int = 0) -> Forms:
        width = max(part.width for part in parts)
        ends = (np.concatenate([getattr(p.centre, end) for p in parts], axis) for end in ("_lo", "_hi"))
        return Forms(between(*ends), np.concatenate([part.padded(width) for part in parts], axis))

    @property
    def width(self) -> int:
        return int(self.generators.shape[-1])

    @property
    def radii(self) -> Floats:
        return total(np.abs(self.generators))

    @property
    def hull(self) -> IntervalArray:
        result: IntervalArray = self.centre + ball(self.radii)
        return result

    def padded(self, width: int) -> Floats:
        if width == self.width:
            return self.generators
        return np.concatenate([self.generators, np.zeros((*self.centre.shape, width - self.width))], -1)

    def take(self, *key: Any) -> Forms:
        return Forms(self.centre[key], self.generators[key])

    def reshape(self, *shape: int) -> Forms:
        centre = self.centre.reshape(*shape)
        return Forms(centre, self.generators.reshape(*centre.shape, self.width))

    def shifted(self, offset: IntervalArray) -> Forms:
        return Forms(self.centre + offset, self.generators)

    def plus(self, other: Forms) -> Forms:
        width = max(self.width, other.width)
        result = Forms(self.centre + other.centre, self.padded(width) + other.padded(width))
        return result.shifted(ball(rounding(0, result.radii)))

    def through(self, matrix: IntervalArray) -> Forms:
        """Every matrix in this one, applied along the last axis of the centre."""
        centre = self.centre @ matrix.T
        if not self.width:
            return Forms.of(centre)
        middle = matrix._mid()
        slack = added(matrix.rad, rounding(middle.shape[1], np.abs(middle)))
        radii = added(self.radii, np.asarray(_UNDERFLOW))
        errors = added(size(points(radii) @ points(slack).T), np.asarray(_UNDERFLOW))
        return Forms(centre + ball(errors), middle @ self.generators)

    def spread(self, factors: IntervalArray) -> Forms:
        """One form times each of the factors."""
        return self.reshape(1).through(factors.reshape(factors.size, 1)).reshape(*factors.shape)

    def sharp(self, first: int, where: Any = True) -> Forms:
        """The widths of the centre become generators, `where` it is asked. The first has this number."""
        middle, radii = self.centre._mid(), self.centre.rad
        chosen = (radii > 0) & where
        places = np.nonzero(chosen)
        generators = self.padded(first + len(places[0])).copy()
        generators[(*places, first + np.arange(len(places[0])))] = radii[places]
        ends = (np.where(chosen, middle, end) for end in (self.centre._lo, self.centre._hi))
        return Forms(between(*ends), generators)


def reduced(forms: Forms, weights: Floats, old: slice, rank: int) -> Forms:
    """A vector of forms with fewer generators. Of those in `old` the largest third stay, and the others
    become at most `rank`: M = Q·Y + leftover, where each row of |Y| sums to at most 1.
    """
    generators = np.where(np.abs(forms.generators) < _UNDERFLOW**1.1, 0.0, forms.generators)
    candidates = generators[:, old]
    weighted = candidates * weights[:, None]
    order = np.argsort(-np.einsum("ij,ij->j", weighted, weighted), kind="stable")
    large, small = np.split(order, [len(order) // 3])
    matrix, weighted = candidates[:, small], weighted[:, small]
    directions = np.linalg.eigh(weighted.T @ weighted)[1][:, -rank:]
    lengths = np.abs(directions).sum(axis=0) * (1 + 2.0**-30)
    frame, factors = matrix @ directions * lengths, (directions / lengths).T
    leftover = total(np.abs(matrix - frame @ factors))
    errors = added(leftover, rounding(0, leftover), rounding(rank, total(np.abs(frame))))
    parts = generators[:, : old.start], candidates[:, large], frame, generators[:, old.stop :]
    return Forms(forms.centre + ball(errors), np.concatenate(parts, 1))

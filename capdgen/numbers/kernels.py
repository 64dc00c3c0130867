"""Interval arithmetic on whole NumPy arrays of ends.

Every operation rounds upward, by the FPU at 53 bits and by MPFR above; a lower bound is the negated upper
bound of the negated result. A sum of upper bounds, rounded upward in any order, is an upper bound. Operands
are finite and upward rounding never gives -inf, so no NaN arises and an overflow shows as an infinite end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from capdgen.errors import DomainError
from capdgen.numbers import fpu
from capdgen.numbers.rounding import DOUBLE, Ends, directed, outward, overflow

# How many products a matrix multiplication holds at once.
_BLOCK = 1 << 15
_all = np.logical_and.reduce


class Upward(NamedTuple):
    """Universal functions that round upward."""

    add: Any
    sub: Any
    mul: Any
    div: Any
    zero: Any

    def neg(self, x: Any) -> Any:
        return self.sub(self.zero, x)


@lru_cache(maxsize=64)
def _upward(precision: int) -> Upward:
    if precision == DOUBLE:
        return Upward(np.add, np.subtract, np.multiply, np.divide, 0.0)
    up = directed(precision)[1]
    add, sub, mul, div = (np.frompyfunc(f, 2, 1) for f in (up.add, up.sub, up.mul, up.div))
    return Upward(add, sub, mul, div, outward(0, 0, precision)[1])


def run(kernel: Callable[..., Ends], precision: int, *operands: Any) -> Ends:
    """The ends that a kernel below gives, checked for overflow."""

    def checked() -> Ends:
        lo, hi = kernel(_upward(precision), *operands)
        if not (_all(lo > -math.inf, None) and _all(hi < math.inf, None)):
            raise overflow(precision)
        return lo, hi + 0.0 if precision == DOUBLE else hi  # no negative zero, as in C

    return fpu.upward(checked)


def neg(up: Upward, x: Ends) -> Ends:
    return up.neg(x[1]), up.neg(x[0])


def absolute(up: Upward, x: Ends) -> Ends:
    lo, hi = neg(up, x)
    return np.maximum(np.maximum(x[0], lo), up.zero), np.maximum(x[1], hi)


def add(up: Upward, x: Ends, y: Ends) -> Ends:
    return up.neg(up.sub(up.neg(x[0]), y[0])), up.add(x[1], y[1])


def sub(up: Upward, x: Ends, y: Ends) -> Ends:
    return up.neg(up.sub(y[1], x[0])), up.sub(x[1], y[0])


def _distinct(x: Ends) -> tuple[Any, ...]:
    return x[:1] if np.array_equal(*x) else x


def _corners(up: Upward, operation: Any, x: Ends, y: Ends) -> Ends:
    """Upper bounds on minus the operation and on the operation, which is extreme at a pair of ends."""
    firsts, seconds = _distinct(x), _distinct(y)
    below = reduce(np.maximum, (operation(a, b) for a in map(up.neg, firsts) for b in seconds))
    return below, reduce(np.maximum, (operation(a, b) for a in firsts for b in seconds))


def mul(up: Upward, x: Ends, y: Ends) -> Ends:
    below, above = _corners(up, up.mul, x, y)
    return up.neg(below), above


def div(up: Upward, x: Ends, y: Ends) -> Ends:
    if np.any((y[0] <= 0) & (y[1] >= 0)):
        raise DomainError("division by an interval that contains zero")
    below, above = _corners(up, up.div, x, y)
    return up.neg(below), above


def sqr(up: Upward, x: Ends) -> Ends:
    lo, hi = absolute(up, x)
    return up.neg(up.mul(up.neg(lo), lo)), up.mul(hi, hi)


def total(up: Upward, x: Ends, axis: int) -> Ends:
    below = up.add.reduce(up.neg(x[0]), axis=axis, initial=up.zero)
    return up.neg(below), up.add.reduce(x[1], axis=axis, initial=up.zero)


def product_shape(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    if left and right and left[-1] == right[-2 if len(right) > 1 else 0]:
        with suppress(ValueError):
            return np.broadcast_shapes(left[:-2], right[:-2]) + left[-2:-1] + right[1:][-1:]
    raise ValueError(f"shapes {left} and {right} do not match in a matrix product")


def _matrix_product(up: Upward, x: Ends, y: Ends) -> Ends:
    """The product of stacks of matrices. Each entry is a sum of interval products; BLAS is not used.

    Terms are added in runs of four, the runs in pairs, and so on, as in runtime/linalg/dense.c.
    """
    shape = np.broadcast_shapes((*x[0].shape[:-1], 1), (*y[0].shape[:-2], 1, y[0].shape[-1]))

    def pairwise(terms: Any) -> Any:
        runs = terms[..., ::4, :].copy()
        for place in (1, 2, 3):
            further = terms[..., place::4, :]
            runs[..., : further.shape[-2], :] = up.add(runs[..., : further.shape[-2], :], further)
        terms = runs
        while (count := terms.shape[-2]) > 1:
            sums = up.add(terms[..., : count - 1 : 2, :], terms[..., 1::2, :])
            terms = np.concatenate([sums, terms[..., -1:, :]], axis=-2) if count % 2 else sums
        return terms[..., 0, :]

    def part(first: int, end: int) -> Ends:
        if end - first > max(4, _BLOCK // max(1, math.prod(shape))):
            middle = first + (1 << (end - first - 1).bit_length() - 1)
            below, above = map(up.add, part(first, middle), part(middle, end))
            return below, above
        left = x[0][..., :, first:end, None], x[1][..., :, first:end, None]
        right = y[0][..., None, first:end, :], y[1][..., None, first:end, :]
        below, above = map(pairwise, _corners(up, up.mul, left, right))
        return below, above

    inner = x[0].shape[-1]
    below, above = part(0, inner) if inner else (np.full(shape, up.zero),) * 2
    return up.neg(below), above


def matmul(up: Upward, x: Ends, y: Ends) -> Ends:
    """As in NumPy, a vector is a row on the left and a column on the right."""
    left, right = x[0].shape, y[0].shape
    product_shape(left, right)
    if len(left) == 1:
        x = x[0][None], x[1][None]
    if len(right) == 1:
        y = y[0][:, None], y[1][:, None]
    lo, hi = _matrix_product(up, x, y)
    key = (..., 0 if len(left) == 1 else slice(None), 0 if len(right) == 1 else slice(None))
    return lo[key], hi[key]


def distance(x: Any, y: Any, precision: int) -> Any:
    """y - x rounded upward, which may be infinite."""
    return fpu.upward(_upward(precision).sub, y, x)

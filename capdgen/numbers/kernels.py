"""Interval arithmetic on whole NumPy arrays of ends.

Every operation rounds upward, by the FPU at 53 bits and by MPFR above; a lower bound is the negated upper
bound of the negated result. A sum of upper bounds, rounded upward in any order, is an upper bound. Operands
are finite and upward rounding never gives -inf, so no NaN arises and an overflow shows as an infinite end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from capdgen.errors import DomainError
from capdgen.numbers import fpu
from capdgen.numbers.rounding import DOUBLE, Ends, directed, outward, overflow

# How many products a matrix multiplication holds at once.
_BLOCK = 1 << 15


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
    with fpu.rounding(upward=True):
        lo, hi = kernel(_upward(precision), *operands)
        if not (np.all(lo > -math.inf) and np.all(hi < math.inf)):
            raise overflow(precision)
    return lo, hi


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


def matmul(up: Upward, x: Ends, y: Ends) -> Ends:
    """The product of stacks of matrices. Each entry is a sum of interval products; BLAS is not used."""
    shape = np.broadcast_shapes((*x[0].shape[:-1], 1), (*y[0].shape[:-2], 1, y[0].shape[-1]))
    below = above = np.full(shape, up.zero)
    step = max(1, _BLOCK // max(1, math.prod(shape)))
    for start in range(0, x[0].shape[-1], step):
        block = slice(start, start + step)
        left = x[0][..., :, block, None], x[1][..., :, block, None]
        right = y[0][..., None, block, :], y[1][..., None, block, :]
        terms = _corners(up, up.mul, left, right)
        below = up.add(below, up.add.reduce(terms[0], axis=-2))
        above = up.add(above, up.add.reduce(terms[1], axis=-2))
    return up.neg(below), above


def distance(x: Any, y: Any, precision: int) -> Any:
    """y - x rounded upward, which may be infinite."""
    with fpu.rounding(upward=True):
        return _upward(precision).sub(y, x)

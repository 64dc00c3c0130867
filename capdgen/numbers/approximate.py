"""Plain floating-point linear algebra, for preconditioners. Nothing here needs to be right, only close."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from capdgen.errors import DomainError
from capdgen.numbers import fpu, nested
from capdgen.numbers.array import IntervalArray, array
from capdgen.numbers.rounding import DOUBLE


@contextmanager
def _precise(precision: int) -> Iterator[None]:
    with fpu.nearest(), gmpy2.context(precision=precision):
        yield


def to_nearest(precision: int) -> AbstractContextManager[None]:
    """Makes operators on the ends of arrays round to nearest, whatever the caller has set."""
    return fpu.nearest() if precision == DOUBLE else _precise(precision)


def points(values: Any, precision: int) -> IntervalArray:
    """Computed numbers as an array of intervals."""
    try:
        return array(values, precision)
    except ValueError:
        raise DomainError("overflow in a preconditioner") from None


def middle(a: IntervalArray) -> IntervalArray:
    """The midpoints, as intervals of width zero."""
    values = a._mid()
    return IntervalArray._of(values, values, a.precision)


class Reduction(NamedTuple):
    """left @ matrix @ right is nearly diagonal.

    Both factors are unit triangular up to a permutation, so det(left) det(right) is exactly `sign`.
    """

    left: NDArray[Any]
    diagonal: NDArray[Any]
    right: NDArray[Any]
    sign: int


def reduce(a: IntervalArray) -> Reduction:
    """Gaussian elimination of the midpoint with complete pivoting, which also suits singular matrices."""
    work, n, sign = a._mid().copy(), len(a), 1
    left = array(np.eye(n), a.precision)._lo.copy()
    right = left.copy()
    with to_nearest(a.precision):
        for k in range(n - 1):
            i, j = (k + offset for offset in divmod(int(np.argmax(abs(work[k:, k:]))), n - k))
            if not 0 < abs(work[i, j]) < np.inf:
                break
            for rows, other in ((work, i), (left, i), (work.T, j), (right.T, j)):
                rows[[k, other]] = rows[[other, k]]
            sign *= 1 if (i == k) == (j == k) else -1
            column, row = work[k + 1 :, k] / work[k, k], work[k, k + 1 :] / work[k, k]
            work[k + 1 :, k + 1 :] -= np.outer(column, work[k, k + 1 :])
            left[k + 1 :] -= np.outer(column, left[k])
            right[:, k + 1 :] -= np.outer(right[:, k], row)
    return Reduction(left, work.diagonal(), right, sign)


def inverse(a: IntervalArray) -> IntervalArray:
    """A point matrix near the inverse of the midpoint."""
    left, diagonal, right, _ = reduce(a)
    if np.any(diagonal == 0):
        raise DomainError("the matrix to invert is singular at its midpoint")
    with to_nearest(a.precision):
        result = (right / diagonal) @ left
    return points(result, a.precision)


def eigenvectors(a: IntervalArray) -> tuple[Any, Any]:
    """The real and imaginary parts of a matrix whose columns are near the midpoint's eigenvectors.

    Both are finite, and in the form of an array's ends. It runs inside `to_nearest`.
    """
    middle = a._lo / 2 + a._hi / 2
    symmetric = not np.count_nonzero(middle != middle.T)
    try:
        if a._precision > DOUBLE:
            parts = _precise_eigenvectors(a, symmetric)
            return points(parts[0], a.precision)._mid(), points(parts[1], a.precision)._mid()
        vectors = (np.linalg.eigh if symmetric else np.linalg.eig)(middle)[1]
    except (np.linalg.LinAlgError, RuntimeError, ZeroDivisionError):
        raise DomainError("the approximate eigenvectors do not converge") from None
    if np.count_nonzero(np.isfinite(vectors)) < vectors.size:
        raise DomainError("overflow in a preconditioner")
    return vectors.real, vectors.imag


def _precise_eigenvectors(a: IntervalArray, symmetric: bool) -> tuple[Any, Any]:
    import mpmath

    context = mpmath.MPContext()
    context.prec = a.precision
    matrix = context.matrix(nested.map_objects(context.mpf, a.mid).tolist())
    vectors = (context.eigsy if symmetric else context.eig)(matrix)[1]
    columns = []
    for column in vectors.T.tolist():
        largest = max(column, key=abs)  # dividing by it makes a real eigenvector real
        columns.append([entry / largest for entry in column])
    values = np.array(columns, dtype=object).T
    return nested.map_objects(context.re, values), nested.map_objects(context.im, values)

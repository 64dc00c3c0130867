"""Interval operations on bare pairs of ends.

Each takes finite (lo, hi) pairs of floats or mpfr numbers, and gives the tightest pair of mpfr numbers at the
precision that contains the range. The range is attained at ends or at known extrema, and MPFR rounds each
candidate correctly in the direction asked. A result may be infinite; callers check.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gmpy2

from capdgen.errors import DomainError
from capdgen.numbers.rounding import DOUBLE, End, Ends, decimal, directed, nearest, outward

# Reducing an angle beyond 2^this would take too long; sin and cos are then bounded by 1.
_MAX_ANGLE_EXPONENT = 1 << 17


def _outside(what: str, x: Ends) -> DomainError:
    return DomainError(f"{what}: got [{decimal(x[0], 6, 'D')}, {decimal(x[1], 6, 'U')}]")


def neg(x: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    return down.sub(0.0, x[1]), up.sub(0.0, x[0])


def absolute(x: Ends, precision: int) -> Ends:
    if x[0] >= 0:
        return outward(*x, precision)
    lo, hi = neg(x, precision)
    return (lo, hi) if x[1] <= 0 else outward(0, max(hi, x[1]), precision)


def add(x: Ends, y: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    return down.add(x[0], y[0]), up.add(x[1], y[1])


def sub(x: Ends, y: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    return down.sub(x[0], y[1]), up.sub(x[1], y[0])


def mul(x: Ends, y: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    (a, b), (c, d) = x, y
    if a >= 0:
        return down.mul(a if c >= 0 else b, c), up.mul(b if d >= 0 else a, d)
    if b <= 0:
        return down.mul(a if d >= 0 else b, d), up.mul(b if c >= 0 else a, c)
    return min(down.mul(a, d), down.mul(b, c)), max(up.mul(a, c), up.mul(b, d))


def div(x: Ends, y: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    (a, b), (c, d) = x, y
    if c > 0:
        return down.div(a, d if a >= 0 else c), up.div(b, c if b >= 0 else d)
    if d < 0:
        return down.div(b, d if b >= 0 else c), up.div(a, c if a >= 0 else d)
    raise _outside("division by an interval that contains zero", y)


def _corners(x: Ends, exponents: Any, precision: int) -> Ends:
    down, up = directed(precision)
    corners = [(base, exponent) for base in x for exponent in exponents]
    return min(down.pow(*corner) for corner in corners), max(up.pow(*corner) for corner in corners)


def integer_power(x: Ends, n: Any, precision: int) -> Ends:
    """x^n for a whole number n of any numeric type, with 0^0 = 1."""
    through_zero = x[0] <= 0 <= x[1]
    if n < 0 and through_zero:
        raise _outside("a negative power of an interval that contains zero", x)
    limit = 1 << (precision + 64)
    if not -limit <= n <= limit:
        # Every base but 0, 1 and -1 has overflowed or underflowed by now, so only the parity matters.
        odd = (
            not gmpy2.is_integer(directed(n.precision)[0].div(n, 2))
            if isinstance(n, gmpy2.mpfr)
            else int(n) % 2
        )
        n = (limit + odd) * (1 if n > 0 else -1)
    n = gmpy2.mpz(n.as_integer_ratio()[0])
    lo, hi = _corners(outward(*x, precision), [gmpy2.mpfr(n, 1, nearest(precision))], precision)
    return outward(0, hi, precision) if through_zero and n and n % 2 == 0 else (lo, hi)


def power(x: Ends, y: Ends, precision: int) -> Ends:
    """x^y, which for x >= 0 is monotone in each argument. A whole-number y allows any base."""
    if y[0] == y[1] and y[0].is_integer():
        return integer_power(x, y[0], precision)
    if x[0] < 0 or (x[0] == 0 and y[0] <= 0):
        raise _outside("a power with a non-integer exponent needs a positive base", x)
    return _corners(absolute(x, precision), y, precision)


def pi(precision: int) -> Ends:
    down, up = directed(precision)
    return down.const_pi(), up.const_pi()


def _increasing(name: str, x: Ends, precision: int) -> Ends:
    down, up = directed(precision)
    return getattr(down, name)(x[0]), getattr(up, name)(x[1])


def _sqr(name: str, x: Ends, precision: int) -> Ends:
    size = absolute(x, precision)
    return mul(size, size, precision)


def _sqrt(name: str, x: Ends, precision: int) -> Ends:
    if x[0] < 0:
        raise _outside("sqrt needs an argument that is not negative", x)
    return _increasing(name, x, precision)


def _log(name: str, x: Ends, precision: int) -> Ends:
    if x[0] <= 0:
        raise _outside("log needs a positive argument", x)
    return _increasing(name, x, precision)


def _arc(name: str, x: Ends, precision: int) -> Ends:
    if x[0] < -1 or x[1] > 1:
        raise _outside(f"{name} needs an argument in [-1, 1]", x)
    return _increasing(name, x if name == "asin" else (x[1], x[0]), precision)


def _cosh(name: str, x: Ends, precision: int) -> Ends:
    return _increasing(name, absolute(x, precision), precision)


def _quadrant(angle: End) -> int:
    """floor(angle / (pi/2)) mod 4. Rounding down keeps the answer to "is it negative?"."""
    down = directed(DOUBLE)[0]
    if down.sin(angle) >= 0:
        return 0 if down.cos(angle) >= 0 else 1
    return 3 if down.cos(angle) >= 0 else 2


def _right_angles(x: Ends, precision: int) -> set[int]:
    """The residues mod 4 of all k with k pi/2 in (lo, hi]."""
    if any(gmpy2.get_exp(end) > _MAX_ANGLE_EXPONENT for end in outward(*x, precision) if end):
        return {0, 1, 2, 3}
    if x[0] == x[1]:
        return set()
    first = _quadrant(x[0])
    count = (_quadrant(x[1]) - first) % 4
    # The width is below (count + 1) pi/2, or above (count + 3) pi/2 if there is a further full turn.
    if directed(DOUBLE)[1].sub(x[1], x[0]) > 1.5 * count + 3:
        count = 4
    return {(first + k + 1) % 4 for k in range(count)}


def _wave(name: str, x: Ends, precision: int) -> Ends:
    passed = _right_angles(x, precision)
    crest, trough = (1, 3) if name == "sin" else (0, 2)
    down, up = directed(precision)
    lo = -1 if trough in passed else min(map(getattr(down, name), x))
    hi = 1 if crest in passed else max(map(getattr(up, name), x))
    return outward(lo, hi, precision)


def _tan(name: str, x: Ends, precision: int) -> Ends:
    if _right_angles(x, precision) & {1, 3}:
        raise _outside("tan needs an argument that is free of poles", x)
    return _increasing(name, x, precision)


_FUNCTIONS: dict[str, Callable[[str, Ends, int], Ends]] = {
    "sqr": _sqr,
    "sqrt": _sqrt,
    "exp": _increasing,
    "log": _log,
    "sin": _wave,
    "cos": _wave,
    "tan": _tan,
    "asin": _arc,
    "acos": _arc,
    "atan": _increasing,
    "sinh": _increasing,
    "cosh": _cosh,
    "tanh": _increasing,
}
FUNCTION_NAMES = frozenset(_FUNCTIONS)


def apply(name: str, x: Ends, precision: int) -> Ends:
    """The range of the named elementary function."""
    return _FUNCTIONS[name](name, x, precision)

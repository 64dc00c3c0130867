"""Directed rounding of single numbers, through MPFR.

An end of an interval is a float at 53 bits and a `gmpy2.mpfr` above. Operators on an mpfr, even unary minus,
round in gmpy2's global context, so this package only compares them and calls methods of its own contexts.
"""

from __future__ import annotations

import math
import operator
import sys
from functools import lru_cache
from typing import Any

import gmpy2

from capdgen.errors import DomainError

DOUBLE = 53
MAX_PRECISION = 16384
LARGEST = sys.float_info.max
_SMALLEST_NORMAL = sys.float_info.min

End = Any
Ends = tuple[End, End]


def check_precision(precision: Any) -> int:
    """The precision as an int, or an error if it is not a supported number of bits."""
    try:
        bits = operator.index(precision)
    except TypeError:
        raise TypeError(f"precision must be a whole number of bits, not {precision!r}") from None
    if not DOUBLE <= bits <= MAX_PRECISION:
        raise ValueError(f"precision must be from {DOUBLE} to {MAX_PRECISION} bits, not {precision!r}")
    return bits


@lru_cache(maxsize=256)
def directed(precision: int) -> tuple[Any, Any]:
    """The contexts that round down and up."""
    return (
        gmpy2.context(precision=precision, round=gmpy2.RoundDown),
        gmpy2.context(precision=precision, round=gmpy2.RoundUp),
    )


@lru_cache(maxsize=256)
def nearest(precision: int) -> Any:
    """The context that rounds to nearest."""
    return gmpy2.context(precision=precision, round=gmpy2.RoundToNearest)


def require_subnormals() -> None:
    """Refuse to work in a thread where some library has switched on flush-to-zero."""
    if _SMALLEST_NORMAL / 2 * 2 != _SMALLEST_NORMAL:
        raise DomainError(
            "the FPU flushes subnormal numbers to zero, so bounds would be wrong; "
            "a library built with -ffast-math usually causes this"
        )


def float_down(value: End) -> float:
    """The greatest float not above an mpfr, whichever way float() rounds."""
    result = float(value)
    if -_SMALLEST_NORMAL < result < _SMALLEST_NORMAL:
        if not value:
            return 0.0
        require_subnormals()
    return math.nextafter(result, -math.inf) if result > value else result


def float_up(value: End) -> float:
    """The least float not below an mpfr, whichever way float() rounds."""
    result = float(value)
    if -_SMALLEST_NORMAL < result < _SMALLEST_NORMAL:
        if not value:
            return 0.0
        require_subnormals()
    return math.nextafter(result, math.inf) if result < value else result


def overflow(precision: int) -> DomainError:
    hint = "; a precision above 53 bits has a wider range" if precision == DOUBLE else ""
    return DomainError(f"overflow: a bound is too large to represent{hint}")


def stored(ends: Ends, precision: int) -> Ends:
    """Ends of type mpfr, already rounded to the precision, in the form an interval keeps them."""
    lo, hi = ends
    if precision == DOUBLE:
        lo, hi = float_down(lo), float_up(hi)
    if not (lo > -math.inf and hi < math.inf):
        raise overflow(precision)
    return lo, hi


def outward(lo: Any, hi: Any, precision: int) -> Ends:
    """The nearest mpfr numbers outside two ints, floats, mpq or mpfr numbers. They may be infinite."""
    down, up = directed(precision)
    return gmpy2.mpfr(lo, precision, down), gmpy2.mpfr(hi, precision, up)


def binary(mantissa: Any, exponent: int) -> End:
    """mantissa * 2^exponent as an mpfr, exactly."""
    bits = max(mantissa.bit_length(), DOUBLE)
    context = nearest(bits)
    if mantissa and not context.emin < exponent + mantissa.bit_length() < context.emax:
        raise DomainError("overflow: the exponent of a number is outside the range of MPFR")
    value = gmpy2.mpfr(mantissa, bits, context)
    if not mantissa:
        return value
    return context.mul_2exp(value, exponent) if exponent >= 0 else context.div_2exp(value, -exponent)


def to_mpmath(value: End) -> Any:
    """An mpfr as an `mpmath.mpf`, exactly, whatever mpmath's working precision."""
    import mpmath

    if not gmpy2.is_finite(value):
        return mpmath.mpf(float(value))
    mantissa, exponent = value.as_mantissa_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def decimal(value: End, digits: int, direction: str, style: str = "g") -> str:
    """An end in decimal, rounded down for direction "D", up for "U" and to nearest for "N"."""
    if isinstance(value, float):
        if abs(value) == LARGEST and direction != "N":
            return str(int(value))  # anything further out could not be read back
        value = gmpy2.mpfr(value, DOUBLE, nearest(DOUBLE))
    if not value:
        return format(0.0, f".{digits}{style}")
    if style == "f" and gmpy2.get_exp(value) > MAX_PRECISION:
        style = "e"
    text = format(value, f".{digits}{direction}{style}")
    return text.removesuffix(".0") if style == "g" else text


def decimal_digits(precision: int) -> int:
    """Enough significant digits to tell any two numbers of this precision apart."""
    return precision * 30103 // 100000 + 2

"""Print runtime/arithmetic/elementary_tables.h. tests/test_elementary_tables.py proves each entry."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from mpmath import mp

SERIES_LIMIT = Fraction(1, 2**12)
INVERSE_PI_WORDS = 44


def exact(value: object) -> Fraction:
    return Fraction(int(mp.floor(mp.ldexp(value, 1500) + 0.5)), 2**1500)


def above(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def braces(values: Iterable[float]) -> str:
    return "{" + ", ".join(value.hex() if value else "0" for value in values) + "}"


def pieces(value: object, count: int = 2) -> str:
    """Doubles that sum to the value, the last one rounded up."""
    rest, heads = exact(value), []
    for _ in range(count - 1):
        heads.append(float(rest))
        rest -= Fraction(heads[-1])
    return braces([*heads, above(rest)])


def array(declaration: str, items: list[str], per_line: int = 2) -> str:
    lines = [", ".join(items[start : start + per_line]) for start in range(0, len(items), per_line)]
    return f"static const {declaration} = {{\n" + "".join(f"    {line},\n" for line in lines) + "};"


def table(name: str, meaning: str, values: list[object]) -> str:
    return f"/* {meaning} */\n" + array(f"double {name}[{len(values)}][2]", [pieces(v) for v in values])


def series(name: str, count: int, coefficient: Callable[[int], Fraction]) -> str:
    """Coefficients 1 to count, the last widened to hold the rest of the series."""
    ranges = [[coefficient(k)] for k in range(1, count + 1)]
    ranges[-1].append(coefficient(count) + coefficient(count + 1) * SERIES_LIMIT / (1 - SERIES_LIMIT))
    return array(f"cell {name}[{count}]", [braces([-above(-min(r)), above(max(r))]) for r in ranges])


HEADER = """\
/* Written by tools/elementary_tables.py.
 *
 * A constant is a sum of doubles. The last, t, is rounded up: its true value is in [t - 2^-52 |t|, t].
 *
 * A series holds c_1, ..., c_n of f(r) = 1 + c_1 r^2 + c_2 r^4 + ..., or of f(r) / r if f is odd.
 * The last also contains c_n + c_(n+1) r^2 + ... for every r^2 <= SERIES_LIMIT. */
#ifndef CG_ELEMENTARY_TABLES_H
#define CG_ELEMENTARY_TABLES_H

#include "interval.h"
"""


def source() -> str:
    with mp.workprec(1600):
        bits = int(mp.floor(mp.ldexp(1 / mp.pi, 32 * (INVERSE_PI_WORDS - 6))))
        words = [f"0x{(bits >> 32 * k) % 2**32:08x}" for k in reversed(range(INVERSE_PI_WORDS))]
        parts = [
            f"#define SERIES_LIMIT {float(SERIES_LIMIT).hex()}",
            series("SIN_SERIES", 3, lambda k: Fraction((-1) ** k, math.factorial(2 * k + 1))),
            series("COS_SERIES", 3, lambda k: Fraction((-1) ** k, math.factorial(2 * k))),
            series("SINH_SERIES", 3, lambda k: Fraction(1, math.factorial(2 * k + 1))),
            series("COSH_SERIES", 3, lambda k: Fraction(1, math.factorial(2 * k))),
            series("ATAN_SERIES", 4, lambda k: Fraction((-1) ** k, 2 * k + 1)),
            series("ATANH_SERIES", 4, lambda k: Fraction(1, 2 * k + 1)),
            f"static const double HALF_PI[2] = {pieces(mp.pi / 2)};\n"
            f"static const double LOG_TWO[2] = {pieces(mp.ln2)};",
            f"/* pi / 128 */\nstatic const double SIN_STEP[3] = {pieces(mp.pi / 128, 3)};",
            f"/* log(2) / 128 */\nstatic const double EXP_STEP[3] = {pieces(mp.ln2 / 128, 3)};",
            table("SIN_TABLE", "sin(j pi / 128)", [mp.sinpi(j / 128) for j in range(256)]),
            table("EXP_TABLE", "2^(j / 128)", [mp.power(2, j / 128) for j in range(128)]),
            table("LOG_TABLE", "log((96 + j) / 128)", [mp.log((96 + j) / 128) for j in range(97)]),
            table("ATAN_TABLE", "atan(j / 64)", [mp.atan(j / 64) for j in range(65)]),
            "/* The bits of 1 / pi. The binary point follows the first six words. */\n"
            + array(f"uint32_t INVERSE_PI[{INVERSE_PI_WORDS}]", words, 8),
        ]
    return HEADER + "\n" + "\n\n".join(parts) + "\n\n#endif\n"


if __name__ == "__main__":
    print(source(), end="")

"""The elementary functions of intervals and split numbers, against MPFR with directed rounding."""

import itertools
import math
import random
from fractions import Fraction

import gmpy2
import pytest
from gmpy2 import mpfr
from interval_kernel import DOMAIN, HUGE, OVERFLOW, TINY, draw, paths, run, run_on, step, with_tail

FUNCTIONS = ["exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
POWERS = [("pow_int", n) for n in (1, 2, 3, 4, 7, 30, 1001, 2**31 - 1)]
POWERS += [("pow_half", n) for n in (1, -1, 3, -3, 5, -7, 201, -2001, 1 - 2**31)]
CASES = [(name, 0) for name in FUNCTIONS] + POWERS
COARSE, FINE = (
    [gmpy2.context(precision=bits, round=way) for way in (gmpy2.RoundDown, gmpy2.RoundUp)]
    for bits in (300, 2400)
)
WIDE = gmpy2.context(precision=2400)  # holds any sum of doubles exactly
HALF_PI = WIDE.div(WIDE.const_pi(), 2)

# The last two are unusually close to multiples of pi / 2.
EDGES = [0, TINY, 2.0**-1022, 2.0**-537, 2.0**-27, 2.0**-8, 31 / 2048, 0.5, 0.75, 1, 1.5, 2, 3, 4, 9, 19, 50]
EDGES += [709.782712893384, 710.4, 710.4758600739439, 745.1332191019411, 770, 2.0**30, 2.0**512, 1e308, HUGE]
EDGES += [k * math.pi / 2 for k in (0.5, 1, 2, 3, 4, 1e6)] + [6381956970095103 * 2.0**797, 45.553093477052]


def points(rng, count):
    found = [sign * step(float(x), k) for x in EDGES for k in (-1, 0, 1) for sign in (1, -1)]
    for _ in range(count):
        found += [
            draw(rng),
            draw(rng, -10, 10),
            draw(rng, -60, 60),
            rng.uniform(-1, 1),
            rng.uniform(-750, 750),
        ]
        found += [rng.choice([-1, 1]) + draw(rng, -53, -4), rng.randrange(2**30) * math.pi / 256]
    return found


def intervals(rng, count):
    ends = points(rng, count)
    found = [(x, x) for x in ends] + [tuple(sorted(rng.sample(ends, 2))) for _ in ends[::4]]
    found += [(x, x + abs(draw(rng, -12, 2))) for x in ends[::2] if abs(x) < 1e300]
    rng.shuffle(found)
    return found


def ends_of(a):
    head, lo, hi = (0.0, *a)[-3:]
    return [WIDE.add(mpfr(head), mpfr(end)) for end in (lo, hi)]


def true_range(name, n, row):
    """Bounds on the range, or None outside the domain."""
    (lo, hi), inner = ends_of(row[0]), []
    exponents = ends_of(row[1]) if name == "pow" else [mpfr(n / 2 if name == "pow_half" else n)]
    if name in ("sin", "cos", "tan"):
        first, last = int(WIDE.rint_ceil(WIDE.div(lo, HALF_PI))), int(WIDE.rint_floor(WIDE.div(hi, HALF_PI)))
        quarters = [(k + (name == "cos")) % 4 for k in range(first, min(last, first + 4) + 1)]
        inner = [2 - k for k in quarters if k % 2]
    elif name in ("cosh", "pow_int") and lo < 0 < hi:
        inner = [int(name == "cosh")]
    if (
        (name == "tan" and inner)
        or (name == "log" and lo <= 0)
        or (name in ("asin", "acos") and not -1 <= lo <= hi <= 1)
        or (name in ("pow", "pow_half") and not (lo > 0 or (lo == 0 and exponents[0] > 0)))
    ):
        return None
    ways = FINE if len(row[0]) == 3 and min(abs(lo), abs(hi)) < 1e-15 else COARSE
    if name.startswith("pow"):
        values = [way.pow(x, y) for way in ways for x in {lo, hi} for y in set(exponents)]
    else:
        values = [getattr(way, name)(x) for way in ways for x in {lo, hi}]
    return min(values + inner), max(values + inner)


def checked(kind, name, n, rows):
    """Checks faults and containment, and yields (row, true lo, true hi, result) for finite results."""
    truths = {row: true_range(name, n, row) for row in rows}
    for row, result, fault in run(f"{kind}_{name}", rows, n):
        if truths[row] is None:
            assert fault & DOMAIN, (row, result)
            continue
        lo, hi = truths[row]
        if (lo < -HUGE or hi > HUGE) and (fault or kind == "num"):  # a head and tail can reach past HUGE
            assert fault == OVERFLOW, (row, result)
        else:
            assert not fault, (row, result)
            got_lo, got_hi = ends_of(result)
            assert got_lo <= lo and hi <= got_hi, (row, result)
            yield row, lo, hi, result


def check_intervals(name, n, rows):
    double_down, double_up = gmpy2.ieee(64), gmpy2.ieee(64)
    double_down.round, double_up.round = gmpy2.RoundDown, gmpy2.RoundUp
    count = 0
    for row, lo, hi, (_, got_lo, got_hi) in checked("num", name, n, rows):
        best_lo, best_hi = float(double_down.plus(mpfr(lo, 2400))), float(double_up.plus(mpfr(hi, 2400)))
        slack = 1 if min(abs(lo), abs(hi)) > 2.0**-1000 else 2
        assert step(best_lo, -slack) <= got_lo and got_hi <= step(best_hi, slack), (row, got_lo, got_hi)
        assert got_lo >= 0 or lo < 0, row
        assert name not in ("sin", "cos", "tanh") or -1 <= got_lo <= got_hi <= 1, row
        count += 1
    assert count > 50


def check_thin_splits(name, n, rows, bits):
    """The width exceeds that of the range by little more than 2^-bits of the value."""
    count = 0
    for row, lo, hi, (_, got_lo, got_hi) in checked("split", name, n, rows):
        if all(2.0**-900 < abs(x) < 2.0**1000 for x in (row[0][0], lo)):
            spill = 0.04 * (row[0][2] - row[0][1]) if name in ("sin", "cos", "atan") else 0
            allowed = 1.03 * WIDE.sub(hi, lo) + spill * abs(hi) + abs(hi) * 2.0**-bits
            assert got_hi - got_lo <= allowed, (row, got_lo, got_hi)
            count += 1
    assert count > 10


@pytest.mark.parametrize("name, n", CASES)
def test_interval_form(name, n):
    check_intervals(name, n, [(a,) for a in intervals(random.Random(1), 100)])


@pytest.mark.parametrize("name, n", CASES)
def test_split_form_has_extra_bits(name, n):
    rng = random.Random(2)
    heads = [x for x in points(rng, 60) if abs(x) < 1e308]
    rows = [((x, 0.0, 0.0),) for x in heads]
    rows += [(with_tail(rng, x),) for x in heads if x not in EDGES and 1e-200 < abs(x) < 1e4]
    if name in ("sin", "cos", "tan", "asin", "acos"):  # a tail may reach a zero, a pole or a branch point
        rows = [r for r in rows if not r[0][1] or abs(math.sin(2 * r[0][0]) * (1 - r[0][0] ** 2)) > 1e-9]
    check_thin_splits(name, n, rows, 58 if abs(n) > 1 else 60)


@pytest.mark.parametrize("name, n", CASES)
def test_split_form_holds_for_any_tail(name, n):
    rng = random.Random(3)
    heads = [x for x in points(rng, 30) if abs(x) < 1e300]
    rows = [(with_tail(rng, x, rng.choice([-40, -20, 2])),) for x in heads]
    rows += [((x, t, t),) for x, t, _ in (with_tail(rng, x, -53) for x in heads)]
    rows += [((x, t, t),) for x in (709.7827128933841, 1 - 2.0**-40, 0.0) for t in (3.6e-15, -4e-17, 1e-30)]
    rows += [((0.0, *a),) for a in intervals(rng, 5) if max(map(abs, a)) < 1e300]
    finite = 0
    for row, result, fault in run(f"split_{name}", rows, n):
        truth = true_range(name, n, row)
        if not fault:
            got_lo, got_hi = ends_of(result)
            assert truth and got_lo <= truth[0] and truth[1] <= got_hi, (row, result)
            finite += 1
        elif not row[0][0]:
            assert not truth or truth[0] < -HUGE or truth[1] > HUGE, row
    assert finite > 10


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_angles_next_to_multiples_of_half_pi(name):
    half_pi, angles = Fraction(*map(int, HALF_PI.as_integer_ratio())), []
    for e in [*range(-52, -12), *range(-12, 970, 11)]:
        closest = (Fraction(2) ** e / half_pi).limit_denominator(2**53).denominator
        angles += [math.ldexp(closest, e), -math.ldexp(closest, e)]
    check_intervals(name, 0, [((x, x),) for x in angles])
    check_thin_splits(name, 0, [((x, 0.0, 0.0),) for x in angles], 60)


def test_general_power():
    rng = random.Random(4)
    bases = [tuple(sorted(map(abs, a))) if rng.random() < 0.95 else a for a in intervals(rng, 100)]
    special = [0, 0.5, -0.5, 0.75, 1, -1, 2, 3, -2, 1.5, 512, 513, 1e17, -1e17, 1e308, -1e308, TINY]
    exponents = [(float(y), float(y)) for y in special + [draw(rng, -8, 8) for _ in range(20)]]
    exponents += [tuple(sorted(draw(rng, -3, 3) for _ in range(2))) for _ in range(20)]
    check_intervals("pow", 0, [(a, rng.choice(exponents)) for a in bases * 2])
    rows = [(with_tail(rng, abs(draw(rng, -9, 9))), with_tail(rng, draw(rng, -9, 4))) for _ in range(300)]
    check_thin_splits("pow", 0, rows, 60)
    rows = [
        (with_tail(rng, abs(a[0]), most), with_tail(rng, b[0], -3)) for a, b in rows for most in (-45, -2)
    ]
    assert len(list(checked("split", "pow", 0, rows))) >= len(rows)


@pytest.mark.parametrize(
    "name, n, arguments, value",
    [(name, 0, [0], 0) for name in ("sin", "tan", "asin", "atan", "sinh", "tanh")]
    + [(name, 0, [0], 1) for name in ("cos", "exp", "cosh")]
    + [("log", 0, [1], 0), ("acos", 0, [1], 0), ("pow_int", 3, [-3], -27), ("pow_int", 5, [0], 0)]
    + [
        ("pow_half", 1, [4], 2),
        ("pow_half", 3, [9], 27),
        ("pow_half", -3, [4], 0.125),
        ("pow_half", 3, [0], 0),
    ]
    + [("pow", 0, [2, 3], 8), ("pow", 0, [2, -2], 0.25), ("pow", 0, [0, 0.75], 0), ("pow", 0, [1, 0.3], 1)],
)
def test_exact_values(name, n, arguments, value):
    row = tuple((x, x) for x in arguments)
    assert run(f"num_{name}", [row], n) == [(row, (0, value, value), 0)]


@pytest.mark.parametrize("kind", ["num", "split"])
def test_garbage_spoils_only_its_own_lane(kind):
    junk = [math.nan, -math.nan, math.inf, -math.inf, HUGE, -HUGE, 0, -1, 3]
    good = ((0.25, 0.5, 0.5),) * 2
    rows = [row for a in itertools.product(junk, repeat=3) for row in ((a, a[::-1]), good)]
    odd_powers = [(name, n) for name in ("pow_int", "pow_half") for n in (0, 3, -3, -(2**31))]
    for path, (name, n) in itertools.product(paths(), [(f, 0) for f in [*FUNCTIONS, "pow"]] + odd_powers):
        alone, _ = run_on(path, f"{kind}_{name}", [good], n)
        mixed, _ = run_on(path, f"{kind}_{name}", rows, n, packed=True)
        assert mixed[1::2].tobytes() == alone.tobytes() * (len(rows) // 2), (path, name, n)

"""Differential inclusions hold the solutions under switching inputs, as the oracle integrates them."""

import functools
import itertools
import random
from fractions import Fraction

import pytest

import capdgen as cg
from tests.random_problems import oracle
from tests.random_problems.trees import T, c, map_text
from tests.truth import exact, flow, holds

X, Y, U, V = ("x", 0), ("x", 1), ("p", 0), ("p", 1)
# A pendulum in which time and both inputs enter non-linearly. The square has its extreme inside the range.
PENDULUM = (
    ("+", ("*", Y, ("exp", U)), ("*", c(8), ("sqr", V))),
    ("-", ("*", ("sin", ("+", V, U)), ("cos", ("*", c(2), T))), ("sin", X)),
)
RANGES = [(Fraction(-1, 100), Fraction(1, 50)), (Fraction(-1, 32), Fraction(1, 32))]
BOX = [(Fraction(1), Fraction(1001, 1000)), (Fraction(1, 4), Fraction(1, 4))]
T0, PIECE, PIECES, BITS = Fraction(1, 3), Fraction(1, 4), 12, 50
OPTIONS = [{}, {"order": 3, "tolerance": "1e-4"}, {"step": "1/16"}, {"precision": 100}]


def solver(inputs=("p0", "p1"), **options):
    params = {f"p{k}": cg.Interval(*ends) for k, ends in enumerate(RANGES)}
    return cg.Solver(cg.Map(map_text(PENDULUM, 2), params=params), inputs=inputs, **options)


@functools.cache
def switching(way, second_varies=True):
    """Solutions from corners of the box, each a list of pieces with constant inputs."""
    rng, solutions = random.Random(way), []
    with oracle.arithmetic(BITS):
        for _ in range(24):
            x, pieces = [rng.choice(ends) for ends in BOX], []
            values = [RANGES[0], (*RANGES[1], 0)]
            inputs = [rng.choice(v) for v in values]
            for k in range(PIECES):
                for j in range(1 + second_varies):
                    inputs[j] = rng.choice(values[j]) if rng.random() < 0.35 else inputs[j]
                pieces.append(oracle.Solution(PENDULUM, x, inputs, T0 + way * k * PIECE, BITS))
                x = pieces[-1](way * float(PIECE))
            solutions.append(pieces)
    return solutions


def states(t, **options):
    way, k = -1 if t < 0 else 1, min(int(abs(t) / PIECE), PIECES - 1)
    with oracle.arithmetic(BITS):
        return [pieces[k](oracle.real(t - way * k * PIECE)) for pieces in switching(way, **options)]


def assert_holds(box, points, excess=6):
    """The box holds the points, and is not much wider than they are spread."""
    for interval, values in zip(box, zip(*points, strict=True), strict=True):
        lo, hi = float(min(values)), float(max(values))
        assert interval.lo - 1e-13 <= lo <= hi <= interval.hi + 1e-13
        assert interval.width <= excess * (hi - lo) + 1e-12


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("t", [Fraction(1, 4), Fraction(5, 2), Fraction(-1, 4), Fraction(-5, 2)], ids=str)
def test_time_map(t, options):
    assert_holds(cg.TimeMap(solver(**options), t, t0=T0)(BOX), states(t))


@pytest.mark.parametrize("way", [1, -1])
def test_interval_of_durations(way):
    times = [way * Fraction(k, 10) for k in (10, 12, 15)]
    image = cg.TimeMap(solver(), cg.Interval(min(times), max(times)), t0=T0)(BOX)
    assert_holds(image, [x for t in times for x in states(t)])


@pytest.mark.parametrize("way", [1, -1])
def test_trajectory(way):
    path = solver().trajectory(BOX, 2 * way, t0=T0)
    for t in (way * Fraction(k, 7) for k in range(1, 15)):
        assert_holds(path(t), states(t), excess=8)


def test_going_on_with_an_input_and_a_constant_parameter():
    half = cg.TimeMap(solver(inputs=["p0"]), 1, t0=T0)
    assert_holds(half(half.image(BOX).set), states(Fraction(2), second_varies=False))


@pytest.mark.parametrize("options", OPTIONS[:3], ids=str)
@pytest.mark.parametrize(
    ("section", "tree"),
    [
        (cg.CoordinateSection(0), X),
        (cg.AffineSection([0, 0], [2, 1]), ("+", ("*", c(2), X), Y)),
        (cg.NonlinearSection("x0+x1^2/4-t/8"), ("-", ("+", X, ("/", ("sqr", Y), c(4))), ("/", T, c(8)))),
    ],
    ids=["coordinate", "affine", "nonlinear"],
)
def test_poincare_map(section, tree, options):
    image, arrivals = cg.PoincareMap(solver(**options), section, t0=T0).image(BOX), []
    with oracle.arithmetic(BITS):
        for pieces in switching(1):
            piece, time = next((p, t) for p in pieces for t, _ in p.crossings(tree, 0, float(PIECE)))
            arrivals.append([*piece(time), piece.t0 + time])
    assert_holds([*image.x, image.time], arrivals, excess=8)


@pytest.mark.parametrize("way", [1, -1])
def test_resonance(way):
    # A constant e gives x(2 pi) = 1, and e = ±0.1 sign(sin t) gives 0.6 and 1.4.
    x, _ = flow("par:e;var:x,y;fun:y,e-x;", way * 2 * cg.pi(), {"e": "[-0.1, 0.1]"}, inputs=["e"])([1, 0])
    assert holds(x, "0.6", 1.1) and holds(x, "1.4", 1.1)


@pytest.mark.parametrize(("rate", "way"), list(itertools.product([3, -3], [1, -1])))
def test_growth_within_a_step(rate, way):
    # For x' = a x + e from 0 the extreme inputs are constant, and the comparison theorem is sharp.
    params = {"a": rate, "e": "[-1, 1]"}
    (x,) = flow("par:a,e;var:x;fun:a*x+e;", way, params, inputs=["e"])([0])
    reach = exact(abs((cg.exp(cg.Interval(rate * way, precision=200)) - 1) / rate).lo)
    assert holds(x, reach, 2.2 * reach) and holds(x, -reach, 2.2 * reach)


def test_what_an_inclusion_does_not_define_is_refused():
    for call in (
        lambda: cg.TimeMap(solver(), 1).image(BOX, derivatives=1),
        lambda: cg.PoincareMap(solver(), cg.CoordinateSection(0)).images([BOX], derivatives=2),
        lambda: solver().trajectory(BOX, 1, derivatives=1),
    ):
        with pytest.raises(ValueError, match="derivatives are not available with inputs"):
            call()
    with pytest.raises(ValueError, match="may not depend on an input"):
        cg.PoincareMap(solver(), cg.NonlinearSection("x0-p1"))
    with pytest.raises(ValueError, match="rigorous=True"):
        solver(rigorous=False)

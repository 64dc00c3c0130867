"""Poincaré maps, against closed forms."""

from fractions import Fraction

import pytest
from truth import flow, holds, holds_all, mp, returns

import capdgen as cg

CUBIC = "var:x,y;fun:1,3*x^2+12*x-4;"  # y = (x + 6)(x + 2)(x - 2)
TURN = "var:x,y;fun:y,-x;"
MICHELSON = "par:c;var:x,y,z;fun:y,z,c^2-y-x^2/2;"
Y = cg.CoordinateSection("y")


@pytest.mark.parametrize("n, time", [(1, 2), (2, 6), (3, 10)])
def test_no_crossing_is_skipped_in_a_long_step(n, time):
    assert holds(returns(CUBIC, Y).iterate(n).image([-8, -120]).time, time)


@pytest.mark.parametrize("direction, time", [(1, 8), (-1, 4), (0, 4)])
def test_direction_and_a_start_on_the_section(direction, time):
    assert holds(returns(CUBIC, Y, direction).image([-6, 0]).time, time)


def test_a_near_tangency_is_resolved():
    level = 1 - Fraction(1, 10**10)
    crossing = returns(TURN, cg.CoordinateSection("x", level)).iterate(2).image([0, 1])
    assert holds(crossing.time, mp.pi - mp.asin(1 - mp.mpf(10) ** -10), 1e-9)


@pytest.mark.parametrize("level, word", [(1, "transversal"), (2, "max_time")])
def test_a_section_that_is_touched_or_missed(level, word):
    with pytest.raises(cg.SectionError, match=word) as caught:
        returns(TURN, cg.CoordinateSection("x", level))([0, 1])
    time = caught.value.time.lo
    assert holds_all(caught.value.set, [mp.sin(time), mp.cos(time)])


def test_the_section_coordinate_is_its_level():
    image = returns(TURN, cg.CoordinateSection(0, "0.6"), -1).image([0, 1], derivatives=1)
    assert image.x[0] == cg.Interval("0.6") and holds(image.x[1], "-0.8")
    assert holds_all(image.jacobian, [[0, 0], [0, "-1.25"]]) and holds_all(
        image.monodromy, [["-0.8", "0.6"], ["-0.6", "-0.8"]]
    )


def test_a_thick_set_crosses_over_several_steps():
    image = returns(TURN, Y, -1, max_step=0.05).image([(-0.5, 0.5), 1], derivatives=1)
    assert holds(image.x[0], 1, 0.16) and holds(image.x[0], mp.sqrt(1.25), 0.16)
    assert all(holds(image.time, mp.pi / 2 + sign * mp.atan(0.5), 1) for sign in (-1, 1))
    assert all(holds(image.jacobian[0, 0], sign * 0.5 / mp.sqrt(1.25), 1.2) for sign in (-1, 1))


def test_affine_section():
    image = returns(TURN, cg.AffineSection([0, 0], [1, -1]), 1).image([0, 1], derivatives=2)
    half = mp.sqrt(0.5)
    assert holds(image.time, mp.pi / 4) and holds_all(image.jet[(0, 1)], [half, half])
    assert holds_all(image.jet[(2, 0)], [half / 2, half / 2])


@pytest.mark.parametrize("precision", [53, 100])
def test_jets_on_a_curved_section(precision):
    # The image is (sqrt(r^2 - y^2), y).
    circle = returns(
        "par:r;var:x,y;fun:1,0;", cg.NonlinearSection("x^2+y^2-r^2"), params={"r": 1}, precision=precision
    )
    jet = circle.image([0, "0.6"], derivatives=2, wrt=["r"]).jet
    truth = {(0, 1, 0): "-3/4", (0, 2, 0): "-125/128", (0, 0, 1): "5/4", (0, 1, 1): "75/64", (1, 0, 0): 0}
    assert all(holds(jet[alpha][0], value, 2.0 ** (12 - precision)) for alpha, value in truth.items())


def test_going_on_from_a_section_counts_the_return_time():
    # x = x0 + y t^2 meets 0 at t = sqrt(-x0 / y), and z = z0 + t^2 / 2 one unit of time later.
    field = "time:t;var:x,y,z;fun:2*t*y,0,t;"
    crossing = returns(field, cg.CoordinateSection("x")).image([-1, 1, 0], derivatives=2)
    image = flow(field, 1).image(crossing.set, derivatives=2)
    assert (
        holds(image.time, 2) and holds(image.jet[(1, 0, 0)][2], -1) and holds(image.jet[(2, 0, 0)][2], "-1/8")
    )


def test_going_on_from_a_section_equals_iterating():
    half = returns(MICHELSON, cg.CoordinateSection("x"), params={"c": "0.226"})
    start = [0, "0.43", 0]
    whole = half.iterate(2).image(start, derivatives=1)
    parts = half.image(half.image(start, derivatives=1).set, derivatives=1)
    for name in ("x", "jacobian", "monodromy"):
        assert (getattr(whole, name) | getattr(parts, name)).width.max() < 1e-11
        getattr(whole, name) & getattr(parts, name)  # raises if they are disjoint


def test_michelson_return_map_to_degree_five():
    full = returns(MICHELSON, cg.CoordinateSection("x"), params={"c": "0.226"}).iterate(2)
    exact = returns(MICHELSON, cg.CoordinateSection("x"), params={"c": "0.226"}, precision=100).iterate(2)
    jet = full.image([0, "7/16", 0], derivatives=5).jet
    assert jet.coefficients.width.max() < 1e-7

    def miss(size):
        shift = [0, size, -size]
        return abs(jet(shift)[1] - exact([0, Fraction(7, 16) + size, -size])[1]).hi

    # The error of a correct polynomial of degree 5 falls with the sixth power.
    assert 50 < miss(Fraction(1, 64)) / miss(Fraction(1, 128)) < 80


@pytest.mark.parametrize(
    "call, error, word",
    [
        (lambda: returns(TURN, cg.CoordinateSection("z")), ValueError, "'z'"),
        (lambda: returns(TURN, cg.CoordinateSection(2)), ValueError, "index"),
        (lambda: returns(TURN, cg.AffineSection([0], [1])), ValueError, "dimension"),
        (lambda: cg.AffineSection([0, 0], [0, 0]), ValueError, "normal"),
        (lambda: returns(TURN, cg.NonlinearSection("x+w")), cg.ParseError, "w"),
        (lambda: returns(TURN, "x"), TypeError, "section"),
        (lambda: returns(TURN, Y, 2), ValueError, "direction"),
    ],
)
def test_wrong_arguments_are_named(call, error, word):
    with pytest.raises(error, match=word):
        call()

"""covers and cone_condition."""

from fractions import Fraction

import pytest

import capdgen as cg

SQUARE = cg.HSet.from_box([(-1, 1), (-1, 1)])
CUBE = cg.HSet.from_box([(-1, 1)] * 3, unstable=2)
Z = ("0.028", "0.034")
CONES = [[1, 0], [0, -1]]


def plane(formulas, **options):
    return cg.Map(f"var:x,y;fun:{formulas};", **options)


def rossler(section):
    field = cg.Map("var:x,y,z;fun:-(y+z),x+0.2*y,0.2+z*(x-5.7);")
    return cg.PoincareMap(cg.Solver(field), section, direction=1).iterate(2)


@pytest.mark.parametrize("precision", [53, 100])
@pytest.mark.parametrize(
    ("formulas", "degree"),
    [
        ("2*x, y/2", 1),
        ("-2*x + y/2, y/2", -1),
        ("8*x^3 - 6*x, y/2", 1),  # three times across
        ("3*x, 4*x^2 + y/4", 1),  # high above M, but only beside it
        ("x, y/2", None),  # the exit set only touches
        ("2*x, y", None),  # the entry set is touched
        ("4*x^2 - 2, y/2", None),  # both ends leave on one side
        ("x + 5, y/2", None),
        ("2*x, 1.5*exp(-1000*x^2)", None),  # a narrow bump over the top
        ("2/x, y/2", None),  # a jump
        ("2*x, 0*log(x^2 + y^2)", None),  # undefined at one point
    ],
)
def test_in_the_plane(formulas, degree, precision):
    proof = cg.covers(plane(formulas, precision=precision), SQUARE, SQUARE, max_pieces=500, max_depth=20)
    assert proof.degree == degree and proof.proved == (degree is not None) != bool(proof.undecided)


@pytest.mark.parametrize(
    ("formulas", "degree"),
    [
        ("2*x, 2*y", 1),
        ("2*y, 2*x", -1),
        ("1.1*(x - y), 1.1*(x + y)", 1),
        ("1000*x + y^3, 1.5*y", 1),
        ("0.9*(x - y), 0.9*(x + y)", None),
        ("2*x, 2*x", None),
        ("x + 9, y", None),  # the exit set misses M, with the degree 0
        ("3*(x + 0.5)*(x - 0.5) + 0*y, 2*y", None),  # a fold, with the degree 0
    ],
)
def test_two_unstable_directions(formulas, degree):
    proof = cg.covers(cg.Map(f"var:x,y,z;fun:{formulas}, z/2;"), CUBE, CUBE)
    assert proof.degree == degree and proof.proved == (degree is not None)


def test_no_unstable_and_no_stable_directions():
    sink, source = (cg.HSet.from_box([(-1, 1)] * 2, unstable) for unstable in (0, 2))
    assert cg.covers(plane("x/2, y/2"), sink, sink) and not cg.covers(plane("x, y/2"), sink, sink)
    assert cg.covers(plane("2*x, 2*y"), source, source) and not cg.covers(plane("2*x, y/2"), source, source)


def test_unstable_directions_by_index():
    upright = cg.HSet.from_box([(-1, 1), (-1, 1)], unstable=[1])
    assert cg.covers(plane("x/2, 2*y"), upright, upright) and not cg.covers(
        plane("2*x, y/2"), upright, upright
    )
    assert cg.covers(plane("y/2, 2*x"), SQUARE, upright)


def test_faces_are_at_the_exact_numbers():
    tiny, tenth, f = Fraction(1, 10**40), Fraction(1, 10), plane("x, y/2")
    wide, narrow = (cg.HSet.from_box([(-1, end), (-1, 1)]) for end in (tenth, tenth - tiny))
    assert not cg.covers(plane("x - (1 - 10*x)^2, y/2"), narrow, wide)
    assert cg.covers(f, cg.HSet.from_box([(-2, "0.1000001"), (-1, 1)]), wide)


def test_slanted_sets():
    cat = plane("2*x + y + x^2/50, x + y")
    N = cg.HSet([0, 0], [[1, "-0.618"], ["0.618", 1]], [(-1, 1), (-1, 1)])
    assert cg.covers(cat, N, N).degree == 1 and cg.cone_condition(cat, N, CONES, two_point=True)
    assert not cg.cone_condition(cat, N, [[-1, 0], [0, 1]])
    turned = cg.HSet([0, 0], [["-0.618", 1], [1, "0.618"]], [(-1, 1), (-1, 1)])
    assert not cg.covers(cat, turned, turned) and not cg.cone_condition(cat, N, CONES, turned)
    assert cg.cone_condition(cat, N, CONES, turned, [[-1, 0], [0, 1]])


@pytest.mark.parametrize(
    ("section", "level"),
    [(cg.CoordinateSection("x"), [0]), (cg.AffineSection([0, 0, 0], [1, 0, "0.01"]), [])],
)
def test_horseshoe(section, level):
    P2 = rossler(section)
    M, N = (cg.HSet.from_box([*level, ys, Z]) for ys in [("-8.4", "-7.6"), ("-5.7", "-4.6")])
    assert [cg.covers(P2, a, b).degree for a in (M, N) for b in (M, N)] == [1, 1, -1, -1]
    assert cg.cone_condition(P2, N, [[1, 0], [0, -100]])
    assert not cg.covers(P2, cg.HSet.from_box([*level, ("-8.4", "-7.7"), Z]), N)


def test_a_slanted_set_on_a_section():
    P2 = rossler(cg.CoordinateSection("x"))
    basis, box = [[1, 0], ["0.0006", 1]], [("-0.01", "0.01"), ("-0.001", "0.001")]
    full, short = (
        cg.HSet([0, "-5.424", "0.0311"], [[0, 0], *basis], box),
        cg.HSet(["-5.424", "0.0311"], basis, box),
    )
    assert cg.covers(P2, full, short).degree == cg.covers(P2, short, full).degree == -1
    assert cg.cone_condition(P2, full, [[1, 0], [0, -100]], two_point=True)


def test_pointwise_cones_do_not_give_two_point_cones():
    """The complex exponential expands by more than 2 here, and takes points 2πi apart to one."""
    f, strip, identity = plane("exp(x)*cos(y), exp(x)*sin(y)"), [(1, 2), (0, 7)], [[1, 0], [0, 1]]
    assert cg.cone_condition(f, strip, identity)
    assert not cg.cone_condition(f, strip, identity, two_point=True)
    assert cg.cone_condition(f, [(1, "1.2"), (0, "0.3")], identity, two_point=True)


@pytest.mark.parametrize("two_point", [False, True])
def test_cones_that_fail(two_point):
    assert cg.cone_condition(plane("1.01*x, 0.99*y"), SQUARE, CONES, two_point=two_point)
    for formulas in [
        "x, y/2",
        "2*x, y",
        "2*x + 3*y, y/2",
        "2*x - atan(1e4*(x - 0.123))/5e3, y/2",
        "1e200*x, y/2",
    ]:
        assert not cg.cone_condition(plane(formulas), SQUARE, CONES, two_point=two_point)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda f: cg.covers(f, [(0, 1), (0, 1)], SQUARE), "N must be an HSet"),
        (lambda f: cg.covers(f, SQUARE, cg.HSet.from_box([(0, 1)] * 2, 2)), "equal numbers"),
        (lambda f: cg.covers(f, SQUARE, cg.HSet.from_box([(0, 1), 0])), "some width"),
        (lambda f: cg.covers(f, SQUARE, CUBE), "M must have 2 entries"),
        (lambda f: cg.covers(f, cg.HSet([0, 0], [[1, 2], [1, 2]], [(0, 1)] * 2), SQUARE), "basis of N"),
        (lambda f: cg.covers(f, SQUARE, cg.HSet([0, 0], [[1], [1]], [(0, 1)])), "square basis"),
        (lambda f: cg.HSet.from_box([(0, 1), 0], 2), "unstable"),
        (lambda f: cg.HSet.from_box([(0, 1), (0, 1)], [0, 0]), "different entries"),
        (lambda f: cg.cone_condition(f, SQUARE, [[1, 1], [0, -1]]), "symmetric"),
        (lambda f: cg.cone_condition(f, SQUARE, [[1]]), "2 by 2"),
        (lambda f: cg.cone_condition(rossler(cg.NonlinearSection("x+z^2")), [0, (0, 1), Z], CONES), "flat"),
    ],
)
def test_wrong_arguments(call, named):
    with pytest.raises((TypeError, ValueError), match=named):
        call(plane("2*x, y/2"))

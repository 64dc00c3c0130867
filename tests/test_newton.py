"""zero, fixed_point and the two operators."""

from fractions import Fraction

import pytest

import capdgen as cg

ROSSLER = cg.Map("var:x,y,z;fun:-(y+z),x+0.2*y,0.2+z*(x-5.7);")
# The unit circle is a cycle of period 2π, with the multiplier exp(-4π/10).
HOPF = "par:r;var:x,y;fun:y + x*(r-x^2-y^2)/10, -x + y*(r-x^2-y^2)/10;"


def hopf(section, r=1, **options):
    return cg.PoincareMap(cg.Solver(cg.Map(HOPF, params={"r": r}), **options), section, direction=1)


@pytest.mark.parametrize("precision", [53, 100])
def test_root(precision):
    proof = cg.zero(cg.Map("var:x,y;fun:x^2+y^2-4,x-y;", precision=precision), [3, "0.5"])
    assert proof and "sqrt(2)" in proof.enclosure[0] and "sqrt(2)" in proof.enclosure[1]
    assert proof.enclosure.width.max() < 2.0 ** (4 - precision) and proof.time is None


@pytest.mark.parametrize(
    ("formula", "guess", "root"),
    [
        ("x", 1, 0),
        ("sin(x)", 0, 0),
        ("atan(x-1)", 9, 1),
        ("log(x)+2", 5, "exp(-2)"),
        ("x^2-1e60", 3e30, "1e30"),
        ("log(x)+460", 1e-200, "exp(-460)"),
    ],
)
def test_roots_of_any_size_from_poor_guesses(formula, guess, root):
    assert root in cg.zero(cg.Map(f"var:x;fun:{formula};"), [guess]).enclosure[0]


@pytest.mark.parametrize("formula", ["x^2+1e-30", "x^2", "x^3", "1", "0*x", "exp(x)", "sqrt(-1-x^2)", "1/x"])
def test_no_simple_zero(formula):
    proof = cg.zero(cg.Map(f"var:x;fun:{formula};"), [0.001])
    assert not proof and proof.reason and proof.undecided and proof.enclosure is proof.eigenvalues is None


def test_radius_is_about_the_guess_and_exact():
    f = cg.Map("var:x;fun:(x-1)*(x-1.5);")
    assert cg.zero(f, ["0.95"], "0.1") and cg.zero(f, ["pi/3"], "0.1")
    assert not cg.zero(f, ["0.8"], "0.1")
    assert "only one" in cg.zero(f, ["1.1"], 1).reason
    assert not cg.zero(f, ["0.9"], Fraction(1, 10) - Fraction(1, 10**40))


def test_the_stated_box_leaves_out_a_close_neighbour():
    proof = cg.zero(cg.Map("var:x;fun:(x-1)*(x-1-1e-9);"), ["0.99"])
    box = cg.Interval(proof.statement.partition("in [")[2].partition("]\n")[0])
    assert 1 in box and "1+1e-9" not in box


def test_interval_parameters():
    proof = cg.zero(cg.Map("par:a;var:x;fun:x^2-a;", params={"a": ("3.61", "4.41")}), [1])
    assert ("1.9", "2.1") in proof.enclosure[0] and proof.enclosure[0].width < 0.23
    assert not cg.zero(cg.Map("par:a;var:x;fun:x^2-a;", params={"a": ("-0.01", 1)}), [1])
    orbit = cg.fixed_point(hopf(cg.CoordinateSection("x"), ("0.9801", "1.0201")), [0, 1.2])
    assert ("0.99", "1.01") in orbit.enclosure[1] and orbit.enclosure[1].width < 0.03


@pytest.mark.parametrize("precision", [53, 100])
@pytest.mark.parametrize(
    ("section", "point"),
    [
        (cg.CoordinateSection("x", "0.6"), ["0.6", "0.8"]),
        (cg.AffineSection([0, 0], [4, -3]), ["0.6", "0.8"]),
        (cg.NonlinearSection("x - y^2 + 0.04"), ["0.6", "0.8"]),
    ],
)
def test_a_known_cycle_on_each_kind_of_section(section, point, precision):
    P = hopf(section, precision=precision)
    for turns, guess in [(1, [0.7, 0.9]), (2, [[0.7, 0.9], [0.55, 0.8]])]:
        proof = cg.fixed_point(P.iterate(turns), guess)
        assert point in proof.enclosure and proof.enclosure.width.max() < 2.0 ** (10 - precision)
        assert f"{2 * turns}*pi" in proof.time and proof.time.width < 2.0 ** (12 - precision)
        (multiplier,) = proof.eigenvalues
        assert f"exp(-0.4*pi*{turns})" in multiplier.real and multiplier.real.width < 2.0 ** (20 - precision)


@pytest.mark.parametrize("section", [cg.CoordinateSection("x", "0.6"), cg.AffineSection([0, 0], [4, -3])])
def test_a_guess_in_the_coordinates_of_a_flat_section(section):
    assert ["0.6", "0.8"] in cg.fixed_point(hopf(section), ["0.801"], radius="0.002").enclosure


def test_a_section_that_moves_with_a_parameter():
    proof = cg.fixed_point(hopf(cg.NonlinearSection("x - r + 1"), ("0.9999", "1.0001")), [0, 1])
    for r in ("0.9999", "1.0001"):
        assert [f"{r} - 1", f"sqrt({r} - ({r} - 1)^2)"] in proof.enclosure


def test_the_period_does_not_count_the_start_time():
    P = cg.PoincareMap(cg.Solver(cg.Map(HOPF, params={"r": 1})), cg.CoordinateSection(0), direction=1, t0=5)
    assert "2*pi" in cg.fixed_point(P, [0, 1]).time


def test_published_rossler_orbit():
    P = cg.PoincareMap(cg.Solver(ROSSLER), cg.CoordinateSection("x"), direction=1)
    proof = cg.fixed_point(P, [0, -8.4, 0.03])
    assert "-8.3809417428298762873487630431" in proof.enclosure[1] and proof.enclosure[1].width < 1e-13
    assert abs(proof.eigenvalues[0].real + 2.40395) < 1e-5 and abs(proof.eigenvalues[1]) < 1e-13


def test_a_family_of_orbits_is_not_unique():
    P = cg.PoincareMap(cg.Solver(cg.Map("var:x,y;fun:y,-x;")), cg.CoordinateSection("x"), direction=1)
    assert not cg.fixed_point(P, [0, 1])


def test_a_very_unstable_forced_orbit_needs_shooting():
    """The periodic solution of x' = 10x + cos t starts at -10/101, and has the multiplier exp(20π)."""
    flow = cg.TimeMap(
        cg.Solver(cg.Map("time:t;var:x;fun:10*x + cos(t) + (x + (10*cos(t) - sin(t))/101)^2;")), "2*pi"
    )
    proof = cg.fixed_point(flow, _along_the_orbit(32))
    assert "-10/101" in proof.enclosure[0] and proof.enclosure[0].width < 1e-14 and len(proof.orbit) == 32
    assert "exp(20*pi)" in proof.eigenvalues[0].real and "2*pi" in proof.time
    single = cg.fixed_point(flow, [-0.1])
    assert "multiple shooting" in single.reason and "-10/101" in single.enclosure[0]


def _along_the_orbit(count):
    return [
        [round(((cg.sin(t) - 10 * cg.cos(t)) / 101).mid, 3)]
        for t in 2 * cg.pi() * cg.array(range(count)) / count
    ]


def test_a_long_cycle_of_a_map():
    """x -> 2x² - 1 doubles the angle of x = cos θ, so θ = 2π/(2^n - 1) has the period n."""
    n, f = 70, cg.Map("var:x;fun:2*x^2-1;")
    code = 0x2B5A6D34C9A56B2D35
    angles = [f"cos(2*pi*{code * 2**k % (2**n - 1)}/{2**n - 1})" for k in range(n)]
    proof = cg.fixed_point(f.iterate(n), [[round(cg.Interval(x).mid, 4)] for x in angles])
    assert angles in proof.orbit[:, 0] and 2**n in abs(proof.eigenvalues[0]) and proof.time == n


def test_time_dependence_is_stated_or_refused():
    field = cg.Map("time:t;var:x,y;fun:y + x*(1-x^2-y^2)/10 + sin(t/7)/100, -x + y*(1-x^2-y^2)/10;")
    proof = cg.fixed_point(cg.PoincareMap(cg.Solver(field), cg.CoordinateSection("x"), direction=1), [0, 1])
    assert proof and "no periodic orbit follows" in str(proof)
    with pytest.raises(ValueError, match="moves with time"):
        cg.fixed_point(cg.PoincareMap(cg.Solver(field), cg.NonlinearSection("x - t/100")), [0, 1])


def test_zero_of_a_flow():
    flow = cg.TimeMap(cg.Solver(cg.Map("var:x;fun:x+1;")), 1)
    assert "exp(-1) - 1" in cg.zero(flow, [0]).enclosure[0]
    with pytest.raises(ValueError, match="coordinate is 0"):
        cg.zero(hopf(cg.CoordinateSection("x", "0.6")), [0, 1])


@pytest.mark.parametrize("operator", [cg.interval_newton, cg.krawczyk])
def test_operators(operator):
    def square(x):
        return x**2 - 2, [[2 * x[0]]]

    assert "sqrt(2)" in operator(square, [("1.3", "1.5")]).enclosure[0]
    assert "sqrt(2)" in operator(cg.Map("var:x;fun:x^2-2;"), [("1.3", "1.5")], ["1.41"]).enclosure[0]
    fine = operator(square, [("sqrt(2) - 1e-20", "sqrt(2) + 2e-20")], precision=200).enclosure[0]
    assert "sqrt(2)" in fine and fine.width < 1e-38
    for box in [("1.5", "1.6"), (-2, 2), ("1.3", "sqrt(2) - 1e-30")]:
        assert not operator(square, [box])
    assert not operator(lambda x: (x * 0, [[0]]), [(0, 1)])
    with pytest.raises(ValueError, match="center must lie in the box"):
        operator(square, [(1, 2)], [3])
    for floats in (lambda x: (x.mid**2 - 2, [[2 * x[0]]]), lambda x: ([x.mid[0] ** 2 - 2], [[2 * x[0]]])):
        with pytest.raises(TypeError, match="must return intervals"):
            operator(floats, [(1, 2)])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((cg.Map("var:x,y;fun:x;"), [0, 0]), "as many outputs"),
        ((cg.Map("var:x;fun:x/2;"), [0, 0]), "guess must have 1"),
        ((cg.Map("var:x;fun:x/2;"), [0], -1), "radius"),
        ((cg.Map("var:x;fun:x/2;").iterate(3), [[0], [0]]), "must divide"),
        ((cg.Map("var:x;fun:x/2;", rigorous=False), [0]), "rigorous=False"),
    ],
)
def test_wrong_arguments(arguments, named):
    with pytest.raises(ValueError, match=named):
        cg.fixed_point(*arguments)

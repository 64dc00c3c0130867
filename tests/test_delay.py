"""Delay equations against the method of steps in exact fractions, and against closed forms."""

import functools
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.polynomial import chebyshev
from truth import exact, holds, mp

import capdgen as cg
from capdgen.delay import flight
from capdgen.delay.forms import Forms, reduced
from capdgen.numbers import fpu

t = sympy.Symbol("t")
F = Fraction


def scalar(field, **options):
    return cg.DelaySolver([field], ["x"], **options)


def by_steps(field, history, present=None, unit=1, lags=1):
    """x' = field(x(t − unit), ..., x(t − lags·unit)), as a function of a fraction."""
    shift = sympy.Rational(unit)

    @functools.cache
    def piece(k):
        if k < 0:
            return sympy.Poly(history, t, domain="QQ")
        rise = field(*(piece(k - j).shift(-j * shift) for j in range(1, lags + 1))).integrate()
        start = sympy.Rational(present) if k == 0 and present is not None else piece(k - 1).eval(k * shift)
        return rise + (start - rise.eval(k * shift))

    return lambda time: F(str(piece(F(time) // F(unit)).eval(sympy.Rational(str(F(time))))))


def holds_history(image, truth, time, xi=(), delay=1):
    """The solution lies in the set itself, where its first generators have these values."""
    bundle = image.set._state.bundle

    def fits(forms, row, rest, value):
        row = np.array(row, object)
        generators = row @ np.vectorize(F, [object])(forms.generators)
        centre = row @ [F(x) for x in forms.centre.mid] + sum(
            g * F(x) for g, x in zip(generators, xi, strict=False)
        )
        slack = (
            np.abs(row) @ [F(x) for x in forms.centre.rad] + sum(map(abs, generators[len(xi) :])) + F(rest)
        )
        return abs(exact(value) - centre) <= slack

    found = [fits(bundle.present, [F(1)], 0, truth(F(time)))]
    for cell in range(0, bundle.count, -(-bundle.count // 4)):
        for s in (F(-999, 1000), F(-1, 2), F(0), F(2, 3), F(999, 1000)):
            row = [F(1), s]
            while len(row) < bundle.cells.series.centre.shape[-1]:
                row.append(2 * s * row[-1] - row[-2])
            value = truth(F(time) + ((cell + (s + 1) / 2) / bundle.count - 1) * delay)
            found.append(fits(bundle.cells.series.take(cell, 0), row, bundle.cells.rests[cell, 0], value))
    return all(found)


def real(function):
    return lambda time: function(mp.mpf(time.numerator) / time.denominator)


@pytest.fixture
def coarse(monkeypatch):
    """Solvers of a low degree that keep their few cells, so that each remainder matters."""
    monkeypatch.setattr(flight, "_MOST_FUNCTIONS", 0)
    return functools.partial(scalar, cells=1, degree=2)


LINEAR = scalar("-x(t-1)")
ONE, FROM_ONE = LINEAR.set([1]), by_steps(lambda y: -y, 1)


@pytest.mark.parametrize("duration", ["0", "0.3", "1", "2", "2.71", "3", "5", "10", "31/3"])
def test_the_method_of_steps(duration):
    image = cg.TimeMap(LINEAR, duration).image(ONE)
    assert holds(image.x[0], FROM_ONE(duration), 1e-14) and duration in image.time
    assert holds_history(image, FROM_ONE, duration)
    assert FROM_ONE(10) == F(10493, 518400)


def test_several_delays_and_a_history_with_a_jump():
    solver = scalar("x(t-0.3)*x(t-0.2) - 2*x(t-0.1)")
    truth = by_steps(lambda a, b, c: c * b - 2 * a, 1 + t, "1/2", "1/10", 3)
    start = cg.concatenate([["1/2"], solver.set(["1+t"]).x[1:]])
    assert holds(cg.TimeMap(solver, "0.77")(start)[0], truth("0.77"))


def test_a_system_in_sympy_with_an_irrational_delay():
    x, a = sympy.Function("x"), sympy.Symbol("a")
    solver = cg.DelaySolver([sympy.Eq(x(t).diff(t, 2), a * x(t - sympy.pi))], params={a: 1})
    x, rate = cg.TimeMap(solver, "2*pi + 1")(solver.set([sympy.sin(t), "cos(t)"]))[:2]
    assert holds(x, mp.sin(1), 1e-11) and holds(rate, mp.cos(1), 1e-11)


def test_time_runs_on_through_sets_and_compositions():
    solver = scalar("cos(t) + x(t-1) - sin(t-1)")
    first, second = cg.TimeMap(solver, "0.3", t0=2), cg.TimeMap(solver, "1.4")
    start = solver.set(["sin(t+2)"])
    for image in (second.image(first.image(start).set), (second @ first).image(start)):
        assert holds(image.x[0], mp.sin(mp.mpf("3.7"))) and "3.7" in image.time


def test_a_stop_inside_a_cell_costs_no_width():
    halfway = pickle.loads(pickle.dumps(cg.TimeMap(LINEAR, "0.3").image(ONE).set))
    assert holds(cg.TimeMap(LINEAR, "9.7")(halfway)[0], FROM_ONE(10), 1e-14)
    again = cg.TimeMap(LINEAR, "9.7")(halfway.x)[0]
    assert holds(again, FROM_ONE(10), 0.1) and again.width > 1e-9


def test_long_runs_neither_wrap_nor_grow():
    solver = scalar("-pi/2*x(t-1)")
    image = cg.TimeMap(solver, 201).image(solver.set(["sin(pi*t/2)"]))
    assert holds(image.x[0], 1, 2e-12) and image.set._state.bundle.width < 300
    assert holds(cg.TimeMap(LINEAR, 30)(LINEAR.set([(1, 2)]))[0], FROM_ONE(30) * 2, abs(FROM_ONE(30)) * 1.001)


def test_interval_parameters_and_delays():
    solver = scalar("-a*x(t-tau)", params={"a": (1, "1.0001"), "tau": (1, "1.0001")})
    x = cg.TimeMap(solver, 6)(solver.set([1]))[0]
    for a in (1, F("1.0001")):
        for tau in (1, "1.0001"):
            assert holds(x, by_steps(lambda y, a=a: -y * sympy.Rational(a), 1, unit=tau)(6), 3e-4)
    tenth = scalar("-x(t-tau)", params={"tau": 0.1})
    assert holds(cg.TimeMap(tenth, 1)(tenth.set([1]))[0], by_steps(lambda y: -y, 1, unit="1/10")(1))


def test_stiff_steps_are_halved():
    solver = scalar("-50*x + x(t-1)")
    assert holds(cg.TimeMap(solver, 1)(solver.set([1]))[0], (1 + 49 * mp.exp(-50)) / 50)


@pytest.mark.parametrize("ends", [("0.2", "0.21"), ("1.49", "1.51"), ("0", "2.5"), ("2.9", "3.3")])
def test_a_range_of_durations(ends):
    image = cg.TimeMap(LINEAR, ends).image(ONE)
    times = [F(ends[0]) + (F(ends[1]) - F(ends[0])) * k / 4 for k in range(5)]
    values = list(map(FROM_ONE, times))
    assert all(holds_history(image, FROM_ONE, time) for time in times)
    assert image.x[0].width < 1.1 * (max(values) - min(values))


def test_dense_output_and_plain_numbers():
    path = LINEAR.trajectory(ONE, "4.5")
    assert all(holds(path(time)[0], FROM_ONE(time)) for time in ("0", "0.4", "3", "4.5"))
    with pytest.raises(ValueError, match="between 0 and the duration"):
        path(5)
    plain = scalar("-x(t-1)", rigorous=False, cells=20)
    image = cg.TimeMap(plain, 5).image(plain.set(lambda time: 1.0), 1)
    assert image.x[0] == pytest.approx(19 / 120, abs=1e-14)
    assert image.jacobian[0, 0] == pytest.approx(float(by_steps(lambda y: -y, 0, 1)(5)), abs=1e-12)
    assert cg.TimeMap(LINEAR, 5)(LINEAR.set(image))[0].mid == pytest.approx(float(FROM_ONE(10)), abs=1e-7)
    with pytest.raises(ValueError, match="rigorous=False"):
        cg.TimeMap(scalar("-x(t-1)", cells=20), 1)(image.set)


def test_derivatives():
    solver = scalar("-a*x(t-1)", params={"a": 1}, cells=4, degree=5)
    jacobian = (cg.TimeMap(solver, "1.2") @ cg.TimeMap(solver, "1.3")).image(solver.set([1]), 1, "a").jacobian
    assert jacobian.shape == (26, 27)
    assert holds(jacobian[0, 0], by_steps(lambda y: -y, 0, 1)("2.5"))
    assert holds(jacobian[0, -1], F(-5, 2) + F(3, 2) ** 2 - F(1, 2) ** 3 / 2)


@pytest.mark.parametrize("a", [0, 1, 4])
def test_no_derivative_by_any_delay(a):
    solver = scalar("-x(t-a) - x(t-2)", params={"a": a}, cells=2, degree=2)
    with pytest.raises(ValueError, match="no derivative by a"):
        cg.TimeMap(solver, 3).image(solver.set([1]), 1, "a")


def test_the_derivative_of_a_poincare_map():
    """From the history c, x = c − c·t + c·(t − 1)²/2 on [1, 2]. The oldest cell then moves with the time."""
    solver = scalar("-x(t-1)", cells=4, degree=4)
    image = cg.PoincareMap(solver, cg.CoordinateSection("x", "-3/8")).image(solver.set([1]), 1)
    assert holds(image.time, F(3, 2))
    constant = np.append(1, [*np.tile(np.eye(5)[0], 4), 0])
    assert holds((image.jacobian @ constant)[1], F(3, 8) + F(3, 4), 0.1)


@pytest.mark.parametrize(
    ("section", "time"),
    [
        (cg.CoordinateSection("x", "1/4"), F(3, 4)),
        (cg.CoordinateSection("x"), 1),
        (cg.AffineSection(["-3/8"], [2]), F(3, 2)),
        (cg.NonlinearSection("x^2 + t - 9/4"), 2),
    ],
)
def test_crossings(section, time):
    image = cg.PoincareMap(LINEAR, section).image(ONE)
    assert holds(image.time, time) and holds_history(image, FROM_ONE, time)


def test_crossings_are_counted():
    solver = scalar("-pi/2*x(t-1)")
    start, section = solver.set(["sin(pi*t/2)"]), cg.CoordinateSection("x")
    either, down = (cg.PoincareMap(solver, section, direction=d) for d in (0, -1))
    assert holds(either.iterate(3).image(start).time, 6) and holds(down.iterate(2).image(start).time, 6)
    assert holds((either @ down).image(start).time, 4)


def test_an_enclosure_that_meets_the_section_skips_no_crossing():
    """x(1) = c + 1 − c² stays below 1.09, and goes on to cross 1.1. Its enclosure is across already."""
    solver = scalar("1 - x(t-1)^2", cells=16, degree=4)
    start, first = solver.set([("-0.1", "0.1")]), cg.TimeMap(solver, 1)
    image, down = first.image(start), cg.PoincareMap(solver, cg.CoordinateSection("x", "1.1"))
    assert "1.1" in image.x[0]
    for m, given in ((down, image.set), (down, solver.set(image)), (down @ first, start)):
        with pytest.raises(cg.SectionError, match="start"):
            m(given)


def test_a_given_set_that_meets_the_section_leaves_it():
    solver = scalar("-pi/2*x(t-1)")
    start, m = solver.set(["sin(pi*t/2)"]), cg.PoincareMap(solver, cg.CoordinateSection("x"))
    assert holds(m.image(solver.set(start, "1e-6")).time, 2, 1e-4)
    assert holds(m.image(cg.TimeMap(solver, 2).image(start).set).time, 4)


def test_a_slanted_set_beside_the_section():
    """x − y is −1/100 on all of it, and the box around it is on both sides."""
    solver = cg.DelaySolver(["1 + e*x(t-1)", "0"], ["x", "y"], params={"e": 0}, cells=1, degree=2)
    line = cg.Doubleton([0, "0.01", *[0] * 6], [[1], [1], *[[0]] * 6], [("-0.1", "0.1")])
    m = cg.PoincareMap(solver, cg.AffineSection([0, 0], [1, -1]), max_time=2)
    assert holds(m.image(solver.set(line)).time, F(1, 100))


@pytest.mark.parametrize("rigorous", [True, False])
def test_a_tiny_solution_is_not_on_the_section(rigorous):
    solver = scalar("-x(t-1)", rigorous=rigorous)
    time = cg.PoincareMap(solver, cg.CoordinateSection("x")).image(solver.set(["1e-20"])).time
    assert abs(time - 1) < 1e-12


def test_a_tangency_is_no_crossing():
    """The solution has its minimum −1/2 at t = 2, inside a cell of this grid."""
    solver = scalar("-x(t-1)", cells=3)
    start = solver.set(cg.TimeMap(solver, "0.1").image(solver.set([1])))
    with pytest.raises(cg.SectionError, match="transversal"):
        cg.PoincareMap(solver, cg.CoordinateSection("x", "-0.499999"), max_time=5)(solver.set(start, "1e-5"))
    with pytest.raises(cg.SectionError, match="max_time"):
        cg.PoincareMap(LINEAR, cg.CoordinateSection("x", "-0.51"), max_time=5)(ONE)


# Each remainder by itself.


def test_the_taylor_remainder_of_the_field(coarse):
    solver = coarse("(2*t-1)^8 + e*x(t-1)", params={"e": 0})
    assert holds(cg.TimeMap(solver, 1)(solver.set([0]))[0], F(1, 9), 3)


def test_the_defect_of_the_centre(coarse):
    solver = coarse("t^4 + e*x(t-1)", params={"e": 0})
    assert holds_history(cg.TimeMap(solver, 1).image(solver.set([0])), lambda s: s**5 / 5, 1)


def test_roundings(coarse):
    solver = coarse("1/3 + e*x(t-1)", params={"e": 0})
    assert holds(cg.TimeMap(solver, 7)(solver.set([1000]))[0], 1000 + F(7, 3), 1e-11)
    assert holds_history(cg.TimeMap(solver, 1).image(solver.set([1000])), lambda s: 1000 + s / 3, 1)


@pytest.mark.parametrize("xi", [-1, 1])
def test_the_residual_of_the_linear_equation(coarse, xi):
    solver = coarse("-x(t-1)")
    for time in (3, 5):
        image = cg.TimeMap(solver, time).image(solver.set([(-1, 1)]))
        assert holds_history(image, lambda s: xi * FROM_ONE(s), time, [xi])


def test_the_cut_terms_of_the_derivative(coarse):
    solver = coarse("(2*t-1)^4*x(t-1)")
    image = cg.TimeMap(solver, 1).image(solver.set([(-1, 1)]))
    assert holds_history(image, lambda s: 1 + ((2 * s - 1) ** 5 + 1) / 10, 1, [1])


def test_rests_drive_the_solution(coarse):
    solver = coarse("x(t-1)")
    assert holds(cg.TimeMap(solver, 2)(solver.set([0], 1))[0], F(7, 2), 9)
    assert holds(cg.TimeMap(solver, "0.9")(solver.set([0], 1))[0], "1.9", 5)


def test_second_order_terms(coarse):
    solver = coarse("x(t-1)^2")
    image = cg.TimeMap(solver, 1).image(solver.set([(-1, 1)]), 1)
    assert holds(image.x[0], 2, 4.01) and holds(image.jacobian[0, 1], 2, 4.01)


def test_errors_feed_back_within_a_step(coarse):
    solver = coarse("x/2 + x(t-1)")
    assert holds(cg.TimeMap(solver, 1)(solver.set([0], 1))[0], 3 * mp.exp(0.5) - 2, 9)
    burst = coarse("x^2 + e*x(t-1)", params={"e": 0})
    with pytest.raises(cg.IntegrationError):
        cg.TimeMap(burst, 1)(burst.set([(-1, 1)]))


@pytest.mark.parametrize("ends", [("2.2", "2.4"), ("0.2", "0.4"), ("1.9", "2.1")])
def test_a_wide_set_at_a_range_of_times(coarse, ends):
    solver = coarse("-x(t-1)", cells=2, degree=4)
    for start, xi in ((solver.set([(-1, 1)]), [1]), (solver.set([1]), [])):
        image = cg.TimeMap(solver, ends).image(start)
        assert all(holds_history(image, FROM_ONE, time, xi) for time in ends)


def test_rough_histories_between_the_points_of_the_grid(coarse):
    solver = coarse("-x(t-1)", cells=2)
    start, jump = [1, *[0] * 7], by_steps(lambda y: -y, 0, 1)
    assert holds_history(cg.TimeMap(solver, "0.2").image(start), jump, "0.2")
    assert holds_history(cg.TimeMap(solver, "0.2").image(solver.set([0], 1)), FROM_ONE, "0.2")
    idle = coarse("e*x(t-1)", params={"e": 0}, cells=2)
    line = cg.Doubleton([0] * 7, [[x] for x in (0, -0.75, 0.25, 0, -0.25, 0.25, 0)], [(-1, 1)])
    image = cg.TimeMap(idle, ("0.01", "0.49")).image(idle.set(line))
    assert all(holds_history(image, lambda s: min(s, 0), time, [1]) for time in ("0.01", "0.49"))
    image = cg.TimeMap(solver, ("0.49", "0.51")).image(start)
    assert holds_history(image, jump, "0.49") and holds_history(image, jump, "0.51")


def test_a_wide_set_crosses_at_many_times(coarse):
    solver = coarse("-x(t-1)", cells=8, degree=4)
    image = cg.PoincareMap(solver, cg.CoordinateSection("x", "-0.3")).image(solver.set([("0.875", "1.125")]))
    for c, xi in ((F(7, 8), -1), (F(9, 8), 1)):
        time = exact(2 - mp.sqrt(1 - mp.mpf("0.6") * c.denominator / c.numerator)).limit_denominator(10**30)
        assert holds(image.time, time, 0.3) and holds_history(
            image, lambda s, c=c: c * FROM_ONE(s), time, [xi]
        )


def test_merged_generators(coarse, monkeypatch):
    """All signs are positive, so of all histories of size 1 the constant 1 grows most."""
    monkeypatch.setattr(flight, "_room", lambda bundle: 9)
    solver = coarse("x(t-1)", cells=8)
    assert holds(cg.TimeMap(solver, 3)(solver.set([0], 1))[0], F(37, 6), 40)


def test_fewer_generators():
    rng = np.random.default_rng(1)
    whole = Forms(cg.array([0] * 30), rng.standard_normal((30, 24)))
    fewer = reduced(whole, np.ones(30), slice(1, 22), 2)
    directions = cg.array(rng.standard_normal((50, 30)))
    assert fewer.width == 12 and whole.through(directions).hull.subset(fewer.through(directions).hull)


def covers_its_error(forms, generators):
    errors = np.abs(np.vectorize(F, [object])(forms.generators) - generators).sum(axis=1)
    return all(F(x.lo) <= -error and error <= F(x.hi) for x, error in zip(forms.centre, errors, strict=True))


@pytest.mark.parametrize("upward", [False, True])
@pytest.mark.parametrize("scale", [1, 1e-160])
def test_products_of_forms_in_each_rounding_mode(upward, scale):
    a, b = np.random.default_rng(2).random((2, 24, 24)) * scale
    exact_a, exact_b = np.vectorize(F, [object])([a, b])
    first, second = (Forms(cg.array([0] * 24), x) for x in (a, b))
    run = fpu.upward if upward else lambda work, argument: work(argument)
    product, both = run(second.through, cg.array(a)), run(first.plus, second)
    assert covers_its_error(product, exact_a @ exact_b) and covers_its_error(both, exact_a + exact_b)


def test_an_overflow_that_rounds_to_a_finite_number():
    """Upward, the sum of the first two products is the least double, and the others cancel it."""
    forms = Forms(cg.array([0] * 4), np.array([[-1.0], [-1], [1], [0.5]]) * 2.0**900)
    with pytest.raises(cg.DomainError):
        fpu.upward(forms.through, cg.array([[1.5 * 2.0**123] * 4]))


def test_the_residual_at_the_end_of_a_step(coarse):
    """The factor is held exactly, and its integral p + 2/3 cancels down to a rounding error."""
    solver = coarse("(p + 2*(2*t-1)^2)*x(t-1)", params={"p": F(-2 / 3)})
    x = cg.TimeMap(solver, 1).image([0, (-1, 1), 0, 0, 0]).set._state.bundle.present
    assert abs(F(x.generators[0, 0]) - F(-2 / 3) - F(2, 3)) <= np.abs(x.generators[0, 1:]).sum() < 1e-15


def test_roundings_of_generators(coarse):
    """All else is exact here, since the centre is 0 and the numbers are sums of powers of 2."""
    solver, size = coarse("x(t-1)"), 1 - F(1, 2**53)
    image = cg.TimeMap(solver, 1).image([(-size, size), 0, 0, 0, 0])
    image = cg.TimeMap(coarse("3*x(t-1)"), 1).image(image.set)
    assert holds_history(image, lambda s: size * (3 * s - 2), 2, [1])


def test_histories_from_formulas(coarse):
    solver = coarse("x(t-1)")
    for formula, function in (
        ("t^3", lambda s: s**3),
        ("(2*t+1)^11/99 + t", lambda s: (2 * s + 1) ** 11 / 99 + s),
    ):
        assert holds_history(cg.TimeMap(solver, 0).image(solver.set([formula])), function, 0)
    assert holds_history(
        cg.TimeMap(solver, 0).image(solver.set(["sqrt(-t)"])), real(lambda s: mp.sqrt(-s)), 0
    )


def test_a_vector_holds_the_coefficients_of_the_rest(coarse):
    """sign(s) has the series 4s/π + ..., and is further than 1 from it if it dips at s = 1."""
    x = coarse("x(t-1)").set([0], 1).x
    assert holds(x[2], 4 / mp.pi, 3) and holds(x[-1], 1 + chebyshev.chebval(1, [0, 4 / np.pi]), 9)


REFUSED = {
    "-x(t-x)": "state-dependent",
    "-x(t-x(t-1))": "state-dependent",
    "-x'(t-1)": "neutral",
    "-x_dot(t-1)": "neutral",
    "x(t+1)": "advanced",
    "x(t-1) + x(t-sqrt(2))": "commensurate",
    "x(t-1) + x(t-1.0001)": "commensurate only on a grid",
    "x(t/2)": "varies with time",
    "x(t-1-sin(t))": "varies with time",
    "-x(t)": "no delayed value",
    "x(t-1": "never closed",
    "x(t-1) + abs(x)": r"column 10: unknown function(.|\n)*x\(t-1\) \+ abs",
}


@pytest.mark.parametrize("field", REFUSED)
def test_refused_equations(field):
    with pytest.raises((ValueError, cg.ParseError), match=REFUSED[field]):
        scalar(field)


def test_refused_arguments():
    x = sympy.Function("x")
    calls = {
        "neutral": lambda: cg.DelaySolver([sympy.Eq(x(t).diff(t), x(t - 1).diff(t))]),
        "state-dependent": lambda: cg.DelaySolver([x(t - x(t))], [x(t)]),
        "may be advanced": lambda: scalar("x(t-a)", params={"a": (-1, 1)}),
        "commensurate": lambda: scalar("x(t-a) + x(t-b)", params={"a": (1, 2), "b": (1, 2)}),
        "multiple of 3": lambda: scalar("x(t-2) + x(t-3)", cells=4),
        "doubles only": lambda: scalar("x(t-1)", precision=100),
        "no backward flow": lambda: cg.TimeMap(LINEAR, -1),
        "derivatives=1 at most": lambda: cg.TimeMap(LINEAR, 1).image(ONE, 2),
        "an entry for each": lambda: LINEAR.set([1, 2]),
        "make a history with": lambda: cg.TimeMap(LINEAR, 1)([1]),
        "the set lies in": lambda: cg.TimeMap(scalar("x(t-2)"), 1)(ONE),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_a_failure_gives_the_last_set():
    solver = scalar("-log(x(t-1)) - 3")
    with pytest.raises(cg.IntegrationError, match="domain") as caught:
        cg.TimeMap(solver, 3)(solver.set([1]))
    assert 1.3 < caught.value.time < cg.Interval("4/3") and caught.value.set[0] < -2

"""The exponential method and its derivatives, against closed forms and Galerkin systems in high precision."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import truth
from flint import acb, acb_poly, arb, ctx
from scipy.linalg import expm
from truth import mp

import capdgen as cg
from capdgen import native
from capdgen.native.target import chosen_simd, supported_simd
from capdgen.pde import stepper
from capdgen.pde.stepper import Truncation

holds, holds_all = (functools.partial(f, width=1000) for f in (truth.holds, truth.holds_all))
BURGERS = "u_xx/2 - u*u_x"
TURNING = "u_xx/2 + u/2 + u_x"  # mode 1 goes round a circle
STEP = mp.mpf(2) ** -60


def cole_hopf(amplitude, t, count=8):
    """The sine coefficients of the solution from amplitude·sin x."""
    modes = [mp.besseli(n, amplitude) * mp.exp(-n * n * mp.mpf(t) / 2) for n in range(24)]
    x = [mp.pi * (j + 0.5) / 32 for j in range(32)]
    u = [
        mp.fsum(2 * n * c * mp.sin(n * s) for n, c in enumerate(modes))
        / (mp.fsum(2 * c * mp.cos(n * s) for n, c in enumerate(modes)) - modes[0])
        for s in x
    ]
    return [mp.fsum(v * mp.sin(k * s) for v, s in zip(u, x, strict=True)) / 16 for k in range(1, count + 1)]


def slopes(f):
    return [(a - b) / (2 * STEP) for a, b in zip(f(STEP), f(-STEP), strict=True)]


@pytest.fixture(scope="module")
def burgers():
    return cg.PDESolver(BURGERS, leading=8, method="exponential")


def test_burgers_and_its_derivative(burgers):
    half = cg.TimeMap(burgers, "1/3")
    for m in (cg.TimeMap(burgers, 1), burgers.shift @ half @ burgers.shift @ cg.TimeMap(burgers, "2/3")):
        image = m.image(burgers.set([1]), derivatives=1)
        assert holds_all(image.x[:8], cole_hopf(1, 1)) and image.x.width.max() < 1e-10
        assert holds_all(image.jacobian[:8, 0], slopes(lambda e: cole_hopf(1 + e, 1)))
        assert image.jacobian.shape == (25, 25) and image.jacobian[:8, :8].width.max() < 1e-9


def test_taylors_method_has_the_same_derivative():
    solver = cg.PDESolver(BURGERS, leading=8)
    image = cg.TimeMap(solver, 1).image(solver.set([1]), 1, coordinates=([0] * 8, 2 * np.eye(8)[1:3]))
    assert holds_all(image.jacobian[:2, 0] / 2, slopes(lambda e: cole_hopf(1 + e, 1))[1:3])


def test_a_wide_set_and_a_range_of_times(burgers):
    image = cg.TimeMap(burgers, 1).image(burgers.set([("0.95", "1.05")]), 1)
    for a in map(mp.mpf, ("0.95", "1.05")):
        assert holds_all(image.x[:8], cole_hopf(a, 1))
        assert holds_all(image.jacobian[:8, 0], slopes(lambda e, a=a: cole_hopf(a + e, 1)))
    assert image.x[0].width < 0.06
    x = cg.TimeMap(burgers, ("0.5", 1))(burgers.set([1]))
    assert all(holds_all(x[:8], cole_hopf(1, t)) for t in (0.5, 0.75, 1))


def test_wide_constants():
    """u' = u², whose solution is u/(1 - tu)."""
    solver = cg.PDESolver("u_xx + u^2", symmetry="even", leading=1, modes=4)
    image = cg.TimeMap(solver, 1).image(solver.set([(-0.25, 0.25)]), 1)
    assert 1 / 3 in image.x[0] and 16 / 9 in image.jacobian[0, 0] and 16 / 25 in image.jacobian[0, 0]


def test_a_loose_tolerance_still_encloses():
    solver = cg.PDESolver(BURGERS, leading=2, modes=6, decay="1.25", method="exponential", tolerance="1e-3")
    image = cg.TimeMap(solver, 1).image(solver.set([1]), 1)
    true, rates = cole_hopf(1, 1, 12), slopes(lambda e: cole_hopf(1 + e, 1, 12))
    assert holds_all(image.x[:6], true[:6]) and holds_all(image.jacobian[:6, 0], rates[:6])
    assert all(holds(image.x[-1], true[k - 1] * 1.25**k) for k in range(7, 13))
    assert all(holds(image.jacobian[-1, 0], rates[k - 1] * 1.125**k) for k in range(7, 13))


def test_a_travelling_wave():
    solver = cg.PDESolver(BURGERS, symmetry=None, leading=3, modes=20)
    x = cg.TimeMap(solver, 1)(solver.set({"a0": "0.5", "a1": "-sin(1)", "b1": "cos(1)"}))
    waves = [(-a * mp.sin(1.5 * k), a * mp.cos(1.5 * k)) for k, a in enumerate(cole_hopf(1, 1), 1)]
    assert holds_all(x[:17], [0.5, *(c for pair in waves for c in pair)]) and x.width[:-1].max() < 1e-9
    assert solver.names[:4] == ["a0", "a1", "b1", "a2"]


def test_a_crossing_and_its_derivative(burgers):
    def crossing(a):
        t = mp.findroot(lambda t: cole_hopf(a, t, 1)[0] - 0.75, (0.5, 0.51), tol=1e-36, verify=False)
        return [t, *cole_hopf(a, t, 3)]

    m = cg.PoincareMap(burgers, cg.CoordinateSection("a1", "0.75"))
    image, (t, *x) = m.image(burgers.set([1]), 1), crossing(mp.mpf(1))
    by_a, by_t = slopes(lambda e: cole_hopf(1 + e, t, 3)), slopes(lambda e: cole_hopf(1, t + e, 3))
    assert holds(image.time, t) and holds_all(image.x[:3], x) and image.time.width < 1e-10
    assert holds_all(
        image.jacobian[:3, 0], [a - f * by_a[0] / by_t[0] for a, f in zip(by_a, by_t, strict=True)]
    )
    with pytest.raises(cg.SectionError, match="max_time"):
        cg.PoincareMap(burgers, cg.CoordinateSection("a1", 2), max_time=1)(burgers.set([1]))


@pytest.mark.parametrize("width", [0.02, 0.6])
def test_wide_crossings_of_the_heat_equation(width):
    """Mode k arrives multiplied by a_1^(-k²). The wider set crosses over several steps."""
    solver = cg.PDESolver("u_xx", leading=2, modes=2, decay=3, method="exponential", max_step="1/16")
    m = cg.PoincareMap(solver, cg.CoordinateSection("a1", 1))
    image = m.image(solver.set([(1.125, 1.125 + width), (1, 1 + width)], tail=1), 1)
    for a, b in [(1.125, 1), (1.125, 1 + width), (1.125 + width, 1), (1.125 + width, 1 + width)]:
        assert holds(image.time, mp.log(a)) and b / a**4 in image.x[1] and a**-9 in image.x[2]
        assert -4 * b / a**5 in image.jacobian[1, 0] and a**-4 in image.jacobian[1, 1]
        assert 9 * a**-10 * (2 / 3) ** 3 in image.jacobian[2, 0] and a**-9 in image.jacobian[2, 2]
    assert 1.125**-4 in m(solver.set([(1.125, 1.125 + width), (-1, 1)]))[1]


def test_which_crossings_count():
    solver = cg.PDESolver(TURNING, symmetry=None, leading=1, modes=4)
    start, section = solver.set({"b1": 1}), cg.CoordinateSection("a1")
    for direction, count, halves in [(1, 1, 2), (-1, 1, 1), (0, 2, 2)]:
        m = cg.PoincareMap(solver, section, direction=direction).iterate(count)
        assert holds(m.image(start).time, halves * mp.pi)


def test_a_start_in_doubt():
    solver = cg.PDESolver(TURNING, symmetry=None, leading=1, modes=4)
    m = cg.PoincareMap(solver, cg.CoordinateSection("a1"), direction=1)
    assert holds(m.image(solver.set({"a1": "-1e-20", "b1": 1})).time, mp.atan(mp.mpf("1e-20")))
    state = cg.TimeMap(solver, "0.001").image(solver.set({"a1": ("-0.01", "0.01"), "b1": 1})).set
    with pytest.raises(cg.SectionError, match="cannot be decided"):
        m(state)
    with pytest.raises(cg.SectionError, match="tangent"):
        m(solver.set([0]))


@pytest.mark.parametrize("symmetry", ["even", None])
@pytest.mark.parametrize("duration", [2.0**-6, 0.5])
def test_tails_of_a_linear_equation(symmetry, duration):
    """All couplings are positive, so the worst tails are known."""
    solver = cg.PDESolver("u_xx/2 + 2*cos(x)*u", symmetry=symmetry, leading=1, modes=2, decay=2)
    k = np.arange(40.0)
    matrix = np.diag(-(k**2) / 2) + np.eye(40, k=1) + np.eye(40, k=-1)
    matrix[1, 0] = 2
    flow, rows = expm(matrix * duration), [solver.names.index(f"a{j}") for j in range(3)]
    for first, tail in [(1, 0), (0, 1)]:
        image = cg.TimeMap(solver, duration).image(solver.set({"a2": first}, tail=tail), 1)
        true = flow @ np.where(k > 2, tail * 2**-k, first * (k == 2))
        assert true[:3] in image.x[rows] and (true * 2**k)[3:25].max() in image.x[-1]
    columns = np.column_stack([flow[:, :3], flow @ np.where(k > 2, 1.5**-k, 0)])
    true = np.vstack([columns[:3], (columns * 1.5 ** k[:, None])[3:25].max(axis=0)])
    assert true in image.jacobian[[*rows, -1]][:, [*rows, -1]]


def test_the_sine_and_the_cosine_of_a_tail_act_together():
    """At first a_2' = (a_3 + b_3)/2, and a tail of norm 1 may have both at 1.5^-3."""
    solver = cg.PDESolver("u_xx + (cos(x) + sin(x))*u", symmetry=None, leading=1, modes=2, decay=2)
    slope = cg.TimeMap(solver, 2.0**-12).image(solver.set([0]), 1).jacobian[solver.names.index("a2"), -1]
    assert 0.99 < slope.hi * 2**12 * 1.5**3 < 1.5


def galerkin(equations, start, duration, steps, last=14):
    """Taylor's method on complex modes. A term is the series of its coefficient and a list of factors."""
    trimmed = lambda f, middle: [f[middle + k] for k in range(-last, last + 1)]  # noqa: E731
    state, h = [acb_poly(u) for u in start], arb(duration) / steps
    for step in range(steps):
        series, known = [[u] for u in state], {}

        def product(factors, i, series=series, known=known):
            if (factors, i) not in known:
                if len(factors) > 1:
                    parts = (product(factors[:-1], j) * product(factors[-1:], i - j) for j in range(i + 1))
                    known[factors, i] = sum(parts, acb_poly([]))
                else:
                    f = series[factors[0][0]][i]
                    known[factors, i] = acb_poly(
                        [f[last + k] * acb(0, k) ** factors[0][1] for k in range(-last, last + 1)]
                    )
            return known[factors, i]

        for i in range(20):
            for own, terms in zip(series, equations, strict=True):
                rate = acb_poly([])
                for coefficient, factors in terms:
                    timed = (
                        [coefficient(step * h, j) for j in range(i + 1)]
                        if callable(coefficient)
                        else [coefficient]
                    )
                    total = sum((product(factors, i - j) * c for j, c in enumerate(timed)), acb_poly([]))
                    rate += acb_poly(trimmed(total, last * len(factors)))
                own.append(rate * (arb(1) / (i + 1)))
        state = [
            acb_poly([c.mid() for c in trimmed(sum((f * h**i for i, f in enumerate(u)), acb_poly([])), last)])
            for u in series
        ]
    return [[u[last + k] for k in range(last + 1)] for u in state]


U, UX, UXX, V, VXX, WAVE = (0, 0), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0)
CASES = {
    "cubic": (
        {"u": "u_xx/4 + 2*u - (1 + sin(8*t))*u^3"},
        "odd",
        [
            [
                (0.25, (UXX,)),
                (2, (U,)),
                (-1, (U,) * 3),
                (lambda t, j: -(8 * t + j * arb.pi() / 2).sin() * 8**j / arb.fac_ui(j), (U,) * 3),
            ]
        ],
        {"a1": 0.5, "a2": 0.125},
    ),
    "quintic": (
        {"u": "u_xx/4 + u^2 - u^5"},
        "even",
        [[(0.25, (UXX,)), (1, (U, U)), (-1, (U,) * 5)]],
        {"a0": 0.5, "a1": 0.25},
    ),
    "drift": (
        {"u": "u_xx/4 + u_x + u^2*u_x"},
        None,
        [[(0.25, (UXX,)), (1, (UX,)), (1, (U, U, UX))]],
        {"a0": 0.25, "a1": 0.25, "b2": 0.03125},
    ),
    "system": (
        {"u": "u_xx/4 - u*v + sin(x)", "v": "v_xx/8 + u_x - u^2*v"},
        {"u": "odd", "v": "even"},
        [[(0.25, (UXX,)), (-1, (U, V)), (1, (WAVE,))], [(0.125, (VXX,)), (1, (UX,)), (-1, (U, U, V))], []],
        {"u_1": 0.5, "v_0": 1, "v_1": 0.25},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_a_galerkin_system(name):
    texts, symmetry, equations, start = CASES[name]
    solver = cg.PDESolver(texts, symmetry=symmetry, leading=3, modes=12, decay="1.25")
    entries, first = solver._modes.entries, solver.names.index(next(iter(start)))

    def solution(change):
        modes = [[acb(0)] * 29 for _ in equations]
        given = [arb(start.get(key, 0)) + change * (j == first) for j, key in enumerate(solver.names)]
        for (k, c, is_sine), value in [
            *zip(entries, given, strict=False),
            *[((1, 2, True), 1)] * (name == "system"),
        ]:
            for sign in (1, -1):
                modes[c][14 + sign * k] += acb(0, -sign) * value / 2 if is_sine else acb(value) / 2
        end = galerkin(equations, modes, 0.0625, 2)
        parts = [
            -2 * end[c][k].imag if is_sine else end[c][k].real * (2 if k else 1) for k, c, is_sine in entries
        ]
        return [mp.mpf(x.mid().str(40, radius=False)) for x in parts[: solver._modes.leading]]

    with ctx.workprec(160):
        true, moved = solution(0), solution(arb(2) ** -60)
    image, n = cg.TimeMap(solver, 0.0625).image(solver.set(start), 1), len(true)
    assert holds_all(image.x[:n], true) and image.x[:n].width.max() < 1e-8
    assert holds_all(image.jacobian[:n, first], [(b - a) / STEP for a, b in zip(true, moved, strict=True)])
    x = solver.set(start).hull()[:-1].mid
    assert np.allclose(solver.field(x[:n]).mid, Truncation(solver._field_at({})).rate(x)[:n], atol=1e-14)


def test_parameters_periods_and_forces():
    """The micro sign and the Greek letter are one name. a_2' = -4π²μ a_2 + c + 2t."""
    for method in ("taylor", "exponential"):
        solver = cg.PDESolver("\u00b5*u_xx", params={"\u03bc": 1}, leading=1, modes=4, method=method)
        assert holds(cg.TimeMap(solver, 1)(solver.set([1]))[0], mp.exp(-1))
    given = {"params": {"m": ("0.01", "0.0101"), "c": (1, 1.0625)}, "forcing": {2: "2*t"}, "period": 2}
    solver = cg.PDESolver("m*u_xx + c*cos(2*pi*x)", symmetry="even", leading=2, modes=4, **given)
    x = cg.TimeMap(solver, 1, t0=1)(solver.set([0, 1]))
    for m, c in [(mp.mpf("0.01"), 1.0625), (mp.mpf("0.0101"), 1)]:
        true = mp.quad(lambda t, m=m, c=c: mp.exp(-4 * mp.pi**2 * m * (2 - t)) * (c + 2 * t), [1, 2])
        assert holds(x[2], true) and holds(x[1], mp.exp(-(mp.pi**2) * m))
    assert x[2].width < 0.1
    steep = cg.PDESolver("u_xx + (2*t - 1)^14", symmetry="even", leading=1, modes=2, step=1)
    assert holds(cg.TimeMap(steep, 1)(steep.set([0]))[0], mp.mpf(1) / 15)
    scaled = cg.PDESolver("u_xx + c*t*u", params={"c": (0, "0.1")}, symmetry="even", leading=1, modes=2)
    slope = cg.TimeMap(scaled, 1).image(scaled.set([0]), 1).jacobian[0, 0]
    assert 1 in slope and holds(slope, mp.exp(mp.mpf("0.05")))


def test_fast_forces_with_ranges():
    """The widths of a Taylor series grow with the step, so they must not excuse its remainder."""
    options = {"symmetry": "even", "leading": 1, "modes": 2}
    solver = cg.PDESolver("u_xx + cos(c*t)", params={"c": (50, "50.01")}, **options)
    x = cg.TimeMap(solver, 1)(solver.set([0]))[0]
    assert all(holds(x, mp.sin(c) / c) for c in map(mp.mpf, ("50", "50.01"))) and x.width < 0.01
    solver = cg.PDESolver("u_xx + 50*cos(50*t)", **options)
    x = cg.TimeMap(solver, "0.0625", t0=(0, "1e-4"))(solver.set([0]))[0]
    assert all(holds(x, mp.sin(3.125 + a) - mp.sin(a)) for a in (0, mp.mpf("0.005"))) and x.width < 0.02


def test_a_fast_force_with_slow_diffusion():
    solver = cg.PDESolver("u_xx/1000 + 100*cos(100*t)", symmetry="even", leading=1, modes=8)
    x = cg.TimeMap(solver, 2)(solver.set([0]))[0]
    assert holds(x, mp.sin(200)) and x.width < 1e-9


def test_long_steps():
    solver = cg.PDESolver("u_xx + 9*u", symmetry="even", leading=8, modes=12, step=1)
    image = cg.TimeMap(solver, 1).image(solver.set([1] * 13), 1)
    true = [mp.exp(9 - k * k) for k in range(13)]
    assert holds_all(image.x[:-1], true) and holds_all(image.jacobian[range(13), range(13)], true)
    stiff = cg.PDESolver("10000*u_xx", leading=1, modes=2, step=1, method="exponential")
    assert 1 in cg.TimeMap(stiff, (0, 1))(stiff.set([1]))[0]


def test_the_calling_convention(burgers):
    m, starts = cg.TimeMap(burgers, "0.25"), [burgers.set([1]), burgers.set([1e200]), burgers.set([0.5])]
    with ThreadPoolExecutor(1) as executor:
        first, failed, last = pickle.loads(pickle.dumps(m)).images(starts, errors="return", executor=executor)
    assert first.x == m(starts[0]) and last.x == m(starts[2]) and "overflows" in str(failed)
    assert holds_all(m(first.set)[:8], cole_hopf(1, 0.5))
    path = burgers.trajectory(starts[0], 1, derivatives=1)
    assert all(holds_all(path(t)[:8], cole_hopf(1, t)) for t in (0.125, 1)) and path.times[0] == 0
    assert holds_all(path.image(0.75).jacobian[:8, 0], slopes(lambda e: cole_hopf(1 + e, 0.75)))
    with pytest.raises(ValueError, match="cannot take the derivatives"):
        m.image(m.image(starts[0], 1).set, 1)


@pytest.mark.skipif(len(supported_simd()) < 2, reason="needs two vector paths")
def test_a_trajectory_moves_to_other_lanes(monkeypatch):
    """u' = u². Only the path without fused multiply-add may give other bits."""
    solver, first = cg.PDESolver("u_xx + u^2", symmetry="even", leading=1, modes=8), chosen_simd()
    path = solver.trajectory(solver.set([0.5]), 1, derivatives=1)
    before, other = path.image(1), next(simd for simd in supported_simd() if simd != first)
    monkeypatch.setenv("CAPDGEN_SIMD", other)
    after = pickle.loads(pickle.dumps(path)).image(1)
    assert 1 in after.x[0] and 4 in after.jacobian[0, 0] and after.x[0].width < 1e-10
    assert "portable" in (first, other) or (before.x, before.jacobian) == (after.x, after.jacobian)


def test_a_trajectory_moves_to_another_release(monkeypatch):
    """There the same bytes may mean anything. Here they are made to mean the zero function."""
    solver = cg.PDESolver("u_xx + u^2", symmetry="even", leading=1, modes=8)
    path, other = (solver.trajectory(solver.set([x]), 1) for x in (0.5, 0))
    path._resumed.flights = other._resumed.flights
    assert 1 not in path(1)[0]
    earlier = stepper.module()
    later = SimpleNamespace(identity="another release")
    monkeypatch.setattr(stepper, "module", lambda: later)
    monkeypatch.setattr(
        native,
        "load_all",
        lambda modules, load=native.load_all: load([earlier if m is later else m for m in modules]),
    )
    assert 1 in path(1)[0]


@pytest.mark.parametrize("derivatives", [0, 1])
def test_a_batch_gives_each_set_its_own_result(derivatives):
    """Whatever the threads, and whatever an engine has met before: other shapes, and a blow-up."""
    solver = cg.PDESolver("u_xx + u^2", symmetry="even", leading=2, modes=9, decay="1.25")
    firsts = [[(0.25, 0.26), (0, 0.01), (0, 0.01)], [1e20], [0.25, 0.1], [1e200], [(-0.1, -0.09)], [0]]
    starts = [solver.set(first) for first in firsts]
    for m in (cg.TimeMap(solver, "0.3"), cg.PoincareMap(solver, cg.CoordinateSection("a0", 0.3), max_time=9)):
        alone = [m.images([start], derivatives, errors="return")[0] for start in starts]
        assert [isinstance(image, Exception) for image in alone[:4]] == [False, True, False, True]
        for workers in (1, 3):
            together = m.images(starts, derivatives, errors="return", workers=workers)
            for one, other in zip(alone, together, strict=True):
                if isinstance(one, Exception):
                    assert str(one) == str(other)
                else:
                    assert one.x == other.x and one.set.x == other.set.x and one.time == other.time
                    assert not derivatives or one.jacobian == other.jacobian


def test_each_piece_has_its_own_parameters():
    """a_0 = exp(ct + c² sin t), which grows with c. One piece is too wide for the bound."""
    solver = cg.PDESolver(
        "u_xx + (c + c^2*cos(t))*u", params={"c": (0, 1)}, symmetry="even", leading=1, modes=2
    )
    m, top = cg.TimeMap(solver, 1), float(mp.exp(1 + mp.sin(1)))
    assert cg.verify(m, solver.set([1]), lambda image: image.x[0] < 1.001 * top).pieces > 1
    assert not cg.verify(m, solver.set([1]), lambda image: image.x[0] < 0.999 * top, max_pieces=64)


def test_many_steps():
    """Enough for boxes of errors of each age, and for a time that no sum of doubles reaches exactly."""
    solver = cg.PDESolver("u_xx + u_x + u", symmetry=None, leading=1, modes=2, step="0.001")
    x = cg.TimeMap(solver, "21.1")(solver.set({"b1": (1, 2)}))
    for size in (1, 2):
        assert holds_all(x[1:3], [size * f(mp.mpf("21.1")) for f in (mp.sin, mp.cos)])
    assert x[1].width < abs(mp.sin(21.1)) + 1e-6


def test_a_section_before_a_map_that_reads_the_time():
    """a_0 = t²/2 + c, so the section is met at the time 1."""
    solver = cg.PDESolver("u_xx + t", symmetry="even", leading=1, modes=2)
    m = cg.TimeMap(solver, 1) @ cg.PoincareMap(solver, cg.CoordinateSection("a0", "0.5"))
    assert 2 in m(solver.set([0]))[0]
    with pytest.raises(ValueError, match="cannot pass from a section to a PDE"):
        m.image(solver.set([0]), 1)


def test_a_blow_up_is_an_error():
    solver = cg.PDESolver("u_xx + u^2", symmetry="even", leading=1, modes=4)
    with pytest.raises(cg.IntegrationError) as caught:
        cg.TimeMap(solver, 2)(solver.set([1]))
    time = caught.value.time
    assert 0.9 < time < 1 and holds(caught.value.set[0], 1 / (1 - mp.mpf(time.lo)))


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("u_xx + sin(x)", {"symmetry": "even"}, "Neumann"),
        ("u_xx + u*u_x", {"symmetry": "even"}, "does not keep solutions even"),
        ("u_xx + u_xxx", {"symmetry": None}, "not of lower order"),
        ("(2 + sin(t))*u_xx", {}, "may not depend on t"),
        ("u_xx + cos(x)*u_xx", {}, "not of lower order"),
        ("u_xx + x*u", {}, "must be periodic"),
        ("u_xx + sin(x)", {"period": 1}, "whole multiple"),
        ("u_xx + sin(x/(0*pi))", {}, "whole multiple"),
        ("u_xx + sin(99*x)", {}, "modes=99"),
        ("u_xx + u^11", {}, "whole exponents"),
        ("u_xx + u^3 + 2000*u", {}, "raise modes"),
        ("u_xx + u^3", {"order": 5}, "method='taylor'"),
        ("u_xx", {"symmetry": "both"}, "symmetry must be"),
        ("u_xx", {"symmetry": None, "forcing": {1: 1}}, "give a name"),
        ("u_xx", {"forcing": {1: 1, "a1": 2}}, "twice"),
        ({}, {}, "from 1 to 8"),
        ({"u_1": "1"}, {}, "underscore"),
        ({"u": "u_xx", "v": "u"}, {}, "such as v_xx"),
        ({"u": "u_xx + v_xx", "v": "v_xx"}, {}, "v_xx in the equation of u is not of lower order"),
        ({"u": "u_xx + v", "v": "v_xx"}, {"symmetry": {"u": "odd", "v": None}}, "does not keep"),
        ({"u": "u_xx", "v": "v_xx"}, {"params": {"v": 1}}, "own meaning"),
    ],
)
def test_what_is_outside_the_class_is_refused(text, options, reason):
    with pytest.raises((ValueError, cg.ParseError), match=reason):
        cg.PDESolver(text, **options)

"""First integrals: the exact proof that they are conserved, and the enclosures that they tighten."""

import itertools
import json
import pickle
import random
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from truth import holds, mp

import capdgen as cg
from capdgen import built
from capdgen.build.source import read_maps
from capdgen.formulas import from_expressions
from capdgen.formulas.identities import Algebra, TooLargeError, total
from capdgen.formulas.symmetries import keeps_volume
from capdgen.store import files

KEPLER = "var:x,y,u,v; fun:u, v, -x/(x^2+y^2)^1.5, -y/sqrt((x^2+y^2)^3);"
ENERGY, MOMENTUM, LENZ = "(u^2+v^2)/2 - 1/sqrt(x^2+y^2)", "x*v - y*u", "v*(x*v-y*u) - x/sqrt(y*y+x*x)"
PENDULUM, SWING = "par:g; var:x,v; fun:v, -g*sin(x);", "v^2/2 - g*cos(x)"
PULL = "(1-m)*{}/sqrt((x+m)^2+y^2)^3 - m*{}*((x-1+m)^2+y^2)^(-3/2)"
THREE = (
    f"par:m; var:x,y,u,v; fun:u, v, 2*v+x-{PULL.format('(x+m)', '(x-1+m)')}, -2*u+y-{PULL.format('y', 'y')};"
)
JACOBI = "x^2+y^2 + 2*(1-m)/sqrt((x+m)^2+y^2) + 2*m/sqrt((1-m-x)^2+y^2) - u^2-v^2"
VOLTERRA = "par:a,c; var:x,y; fun:x*(a-y), y*(x-c);"
POWER_LAW = "par:a; var:x,y,u,v; fun:u, v, -x*sqrt(x^2+y^2)^(a-1), -y*sqrt(x^2+y^2)^(a-1);"
# Each angle turns at a rate that depends on the radius, so the flow shears and has a closed form.
TWIST, RADIUS = "par:a; var:x,y; fun:-y*(x^2+y^2+a), x*(x^2+y^2+a);", "x^2 + y^2"
SHIFTED = "par:a; var:x,y; fun:-y*((x-a)^2+y^2), (x-a)*((x-a)^2+y^2);"


def solver(field, integrals, params=None, **options):
    return cg.Solver(cg.Map(field, params=params), integrals=integrals, **options)


@pytest.mark.parametrize(
    ("field", "integrals", "params"),
    [
        (KEPLER, [ENERGY, MOMENTUM, LENZ], None),
        (PENDULUM, [SWING, "v^2/2 + 2*g*sin(x/2)^2", "exp(v^2 - 2*g*cos(x))"], {"g": (1, 2)}),
        (PENDULUM, "v^2/2 - sqrt(8)/2*cos(x)", {"g": "sqrt(2)"}),
        (THREE, [JACOBI], {"m": 0.0009537}),
        (VOLTERRA, ["x^c*y^a*exp(-x-y)", "x - c*log(x) + y - a*log(y)"], {"a": (1, 2), "c": 1.1}),
        (POWER_LAW, ["u^2 + v^2 + 2*sqrt(x^2+y^2)^(a+1)/(a+1)"], {"a": (1, 2)}),
        ("par:a; var:x,v; fun:v, a*sin(x)*(2+cos(x))^(a-1);", ["v^2/2 + (2+cos(x))^a"], {"a": (1, 2)}),
        ("var:x,v; fun:v, tanh(x)*sech(x)^2;", ["v^2 + 1/cosh(x)^2"], None),
        ("time:t; var:x,y; fun:y*cos(t), -x*cos(t);", ["x^2 + y^2"], None),
        (KEPLER, [sympy.sympify("x*v - y*u")], None),
    ],
)
def test_conserved(field, integrals, params):
    made = solver(field, integrals, params)
    again = pickle.loads(pickle.dumps(cg.Solver(made.field, **made.options)))
    assert len(again.options["integrals"]) == (1 if isinstance(integrals, str) else len(integrals))


@pytest.mark.parametrize(
    ("field", "integral", "params", "cause"),
    [
        (KEPLER, "(u^2+v^2)/2 - (1+1e-40)/sqrt(x^2+y^2)", None, "does not simplify"),
        (KEPLER, "(u^2+v^2)/2 - 1/(x^2+y^2)^0.5000000000000000000001", None, "does not simplify"),
        (PENDULUM, "v^2/2 - cos(x)", {"g": (1, "1.00000000000000000001")}, "unknown number"),
        (PENDULUM, "v^2/2 - 0.1*cos(x)", {"g": 0.1}, "unknown number"),
        (PENDULUM, "v^2/2 - g*cos(x + 1e-30)", {"g": 1}, "does not simplify"),
        ("var:x,y; fun:1, sqrt(x^2)/x;", "y - x", None, "does not simplify"),  # true only for x > 0
        ("var:x,y; fun:1, 1/(1 + x^2);", "y - x", None, "does not simplify"),
        ("var:x,y; fun:1, cbrt(x^2)^1.5/x;", "y - x", None, "does not simplify"),
        ("par:n; var:x,y; fun:1, sqrt(x^n)/x^(n/2);", "y - x", {"n": 2}, "does not simplify"),
        ("par:a,b; var:x,y; fun:1, b^(a+1);", "y", {"a": (-1, 0), "b": 0}, "does not simplify"),  # 0^0 is 1
        ("par:a; var:x,y; fun:1, (sqrt(x^2)-x)^(a+1)*(sqrt(x^2)+x);", "y", {"a": -1}, "does not simplify"),
        ("var:x,y; fun:y, -x;", "(x + y + sin(x))^2000", None, "too large"),
        ("var:x,y; fun:y, -x;", "1 + pi", None, "no variable"),
        ("time:t; var:x; fun:1;", "x - t", None, "reads t"),
    ],
)
def test_refused(field, integral, params, cause):
    with pytest.raises(ValueError, match=rf"integrals\[0\].*{cause}"):
        solver(field, [integral], params)


@pytest.mark.parametrize(("f", "slope"), [("sinc", "cos"), ("exprel", "exp")])
def test_slopes_at_a_removable_point(f, slope):
    """For x > 0, u is 0, so f(u) is smooth and constant although the formula of its slope divides by u."""
    u = "(sqrt(x^2) - x)"
    rate = f"({slope}{u} - {f}{u})/sqrt(x^2) + sqrt(x^2) + x"
    with pytest.raises(ValueError, match="not proved to be conserved"):
        solver(f"var:x,y; fun:1, {rate};", f"y + {f}{u}")
    assert not keeps_volume(from_expressions([f"{f}{u}", f"y*({rate})"], ["x", "y"]), {})
    energy = f"v^2 + {f}(x + x^3) + {f}(sqrt(1 + x^2))"
    field = cg.Map.hamiltonian(energy, "x", "v")
    assert cg.Solver(field, integrals=energy).options["integrals"] and keeps_volume(field._formula, {})


def test_bad_arguments():
    with pytest.raises(cg.ParseError, match=r"integrals\[1\]"):
        solver(KEPLER, [ENERGY, "w"])
    with pytest.raises(TypeError, match="must be a formula"):
        solver(KEPLER, [3])
    with pytest.raises(ValueError, match="reads g"):
        solver(PENDULUM, SWING, {"g": (1, 2)}, inputs="g")


def test_two_equal_intervals_are_two_numbers():
    def field(t, x):
        return [cg.Interval(1, 2) * x[1], -(cg.Interval(1, 2) * x[0])]

    with pytest.raises(ValueError, match="not proved to be conserved"):
        cg.Solver(cg.Map.from_function(field, 2), integrals="+".join(f"{x}^2" for x in names(field)))


def names(field):
    return cg.Map.from_function(field, 2).variables


def random_expression(generator, depth):
    if not depth:
        return generator.choice(["x", "y", "x", "2", "(-1)", "pi", "(1/2)", "(x-y)"])
    patterns = (
        "({}+{}) ({}-{}) ({}*{}) ({}/{}) sqrt({}) cbrt({}) ({})^2 ({})^3 ({})^1.5 sin({}) cos({}) exp({})"
    )
    parts = (random_expression(generator, generator.randrange(depth)) for _ in range(2))
    return generator.choice(patterns.split()).format(*parts)


def test_equal_forms_are_equal_functions():
    """Expressions that the algebra takes for equal must agree at points of every sign."""
    generator, algebra, groups = random.Random(1), Algebra(), {}
    points, compared = np.array([[0.7, 0.3], [-0.7, 0.4], [-0.2, -0.9], [0.6, 1.3]]), 0
    for text in sorted({random_expression(generator, 3) for _ in range(1500)}):
        try:
            formula = from_expressions([text], ["x", "y"])
            cg.Map(formula).images(points, errors="return")
        except (cg.DomainError, cg.ParseError):
            continue
        (form,) = algebra.outputs(formula, {}, map(algebra.number, formula.constants))
        groups.setdefault(frozenset(form.items()), []).append(text)
    for texts in (group[:6] for group in groups.values() if len(group) > 1):
        images = [cg.Map([text], ["x", "y"]).images(points, errors="return") for text in texts]
        for values in zip(*images, strict=True):
            for a, b in itertools.pairwise(v.x[0] for v in values if isinstance(v, cg.Image)):
                assert 0 in a - b, texts
                compared += 1
    assert compared > 300


def turned(x, y, a, t):
    """The flow of SHIFTED."""
    z = mp.mpc(x - a, y)
    z *= mp.expj(abs(z) ** 2 * t)
    return [z.real + a, z.imag]


def check_corners(image, box, a, duration, wrt):
    for corner in itertools.product(*box, a):
        point = [mp.mpf(F(x).numerator) / F(x).denominator for x in corner]
        values, h = turned(*point, duration), mp.mpf(2) ** -200
        assert all(holds(x, value, 10) for x, value in zip(image.x, values, strict=True))
        for j in range(2 + wrt):
            moved = turned(*(x + h * (k == j) for k, x in enumerate(point)), duration)
            slopes = [(b - c) / h for b, c in zip(moved, values, strict=True)]
            assert all(holds(x, s, 1e6) for x, s in zip(image.jacobian[:, j], slopes, strict=True))


@pytest.mark.parametrize(
    ("radius", "spread", "duration", "options"),
    [
        ("0", "0", 300, {}),
        ("1e-7", "0", -200, {}),
        ("1e-4", "1e-4", 8, {}),
        ("0", "1e-3", 4, {"method": "hermite-obreshkov"}),
        ("2e-2", "0", 0.75, {"max_step": "1/16"}),
        ("1e-20", "1e-20", 4, {"precision": 100}),
    ],
)
def test_tightened_images_hold_the_truth(radius, spread, duration, options):
    box = [(x - F(radius), x + F(radius)) for x in (F(5, 4), F(1, 2))]
    a = (F(1, 4) - F(spread), F(1, 4) + F(spread))
    plain, tight = (
        cg.TimeMap(solver(SHIFTED, some, {"a": a}, **options), duration) for some in ([], "(x-a)^2 + y^2")
    )
    without, met, alone = (m.image(box, 1, "a") for m in (plain, tight, tight._on_levels))
    check_corners(alone, box, a, duration, True)
    check_corners(met, box, a, duration, True)
    assert met.x.subset(without.x) and met.jacobian.subset(without.jacobian)
    check_corners(tight._on_levels.image(met.set, 1, "a"), box, a, 2 * duration, True)


def test_a_level_that_bends_more_and_more():
    flow = cg.TimeMap(solver("var:x,y; fun:1, 3*x^2;", "y - x^3", max_step="1/16"), 3)
    image = flow._on_levels.image([("-0.01", "0.01"), 0], 1)
    for x in (F(-1, 100), F(1, 100)):
        assert holds(image.x[1], (x + 3) ** 3 - x**3, 0.6)
        assert holds(image.jacobian[1, 0], 3 * (x + 3) ** 2 - 3 * x**2, 0.6)


def test_a_set_that_outgrows_its_initial_term():
    box = [(x - F("1e-13"), x + F("1e-13")) for x in (F(5, 4), F(1, 2))]
    flow = cg.TimeMap(solver(SHIFTED, "(x-a)^2 + y^2", {"a": "1/4"}, order=6, step="1/128"), 30)
    check_corners(flow._on_levels.image(box, 1), box, ["1/4"], 30, False)


def test_points_outgrow_their_initial_terms_at_once():
    points = [[i / 2, j / 2] for i in range(-2, 3) for j in range(-2, 3)]
    flow = cg.TimeMap(solver(SHIFTED, "(x-a)^2 + y^2", {"a": "1/4"}), 10)
    for point, image in zip(points, flow._on_levels.images(cg.array(points)).x, strict=True):
        assert all(holds(x, value, 1e-12) for x, value in zip(image, turned(*point, 0.25, 10), strict=True))


def test_kepler_goes_further_and_stays_narrower():
    box = [(F(x) - F("1e-9"), F(x) + F("1e-9")) for x in ("1", "0", "0", "1.1")]
    plain, tight = (solver(KEPLER, some) for some in ([], [ENERGY]))
    without, met = (cg.TimeMap(s, 350).image(box, 1) for s in (plain, tight))
    assert met.jacobian.width.max() < without.jacobian.width.max() / 50
    with pytest.raises(cg.IntegrationError):
        cg.TimeMap(plain, 900)(box)
    far, axis = cg.TimeMap(tight, 900)(box), 1 / (2 - mp.mpf("1.21"))
    anomaly = mp.findroot(lambda e: e - mp.mpf("0.21") * mp.sin(e) - 900 / axis**1.5, 900 / axis**1.5)
    assert holds(far[0], axis * (mp.cos(anomaly) - mp.mpf("0.21")), 1e-3)
    assert holds(tight.trajectory(box, 900)(900)[0], axis * (mp.cos(anomaly) - mp.mpf("0.21")), 1e-3)


def test_batches_sections_and_compositions():
    plain, tight = (solver(KEPLER, some) for some in ([], [ENERGY, MOMENTUM, LENZ, "2*(x*v-y*u)", ENERGY]))
    boxes = cg.array([[(1, 1 + 1e-9 * k), 0, 0, 1 + k / 50] for k in range(1, 10)])
    turns = [cg.PoincareMap(s, cg.CoordinateSection("y"), direction=1).iterate(6) for s in (plain, tight)]
    without, met = (m.images(boxes, 1) for m in turns)
    assert met.x.subset(without.x) and met.time.subset(without.time) and met.jacobian.subset(without.jacobian)
    assert met.x != without.x and boxes in met.x  # every orbit closes
    assert all(turns[1].image(boxes[k], 1).jacobian == met[k].jacobian for k in (0, 5, 8))
    there_and_back = cg.TimeMap(tight, -30) @ cg.Map.affine(np.eye(4)) @ cg.TimeMap(tight, 30)
    image = there_and_back.image(boxes[0], 2)
    assert boxes[0] in image.x and np.eye(4) in image.jacobian


def test_an_integral_of_an_inclusion():
    plain, tight = (solver(TWIST, some, {"a": (0, "0.001")}, inputs="a") for some in ([], RADIUS))
    without, met = (cg.TimeMap(s, 8)([1, 0]) for s in (plain, tight))
    assert met.subset(without) and met.width.max() < without.width.max() / 2
    assert all(holds(met[0], mp.cos(angle), 1) and holds(met[1], mp.sin(angle), 1) for angle in (8, 8.0079))


def test_an_integral_that_jumps_is_not_used_beyond_the_jump():
    field = "var:x,y,z; fun:-y, x, 1;"
    flow = cg.TimeMap(solver(field, "atan2(y, x) - z", order=3, step="1/8"), 7)
    assert holds(flow([1, 0, 0])[2], 7, 1) and holds(flow([1, 0, 0])[0], mp.cos(7), 1)
    with pytest.raises(cg.IntegrationError) as failure:
        flow._on_levels([1, 0, 0])
    assert failure.value.time < "pi"


def test_a_value_that_the_proof_has_used_is_not_varied():
    plain, tight = (solver(PENDULUM, some, {"g": 1}) for some in ([], "v^2/2 - cos(x)"))
    without, met = (cg.TimeMap(s, 30).image([2, 0], 1, "g") for s in (plain, tight))
    assert met.jacobian == without.jacobian


def test_certificates_and_packages_prove_them_again(tmp_path):
    flow = cg.TimeMap(solver(PENDULUM, SWING, {"g": 1}), 1)
    cg.maps_into(flow, [1, 0], [(0, 1), (-1, 0)]).save(tmp_path / "a")
    assert cg.check(tmp_path / "a")
    content = files.read(tmp_path / "a", files.CERTIFICATE)
    files.write(tmp_path / "b", files.CERTIFICATE, json.loads(json.dumps(content).replace("v^2/2", "v^2/3")))
    with pytest.raises(ValueError, match="not proved to be conserved"):
        cg.check(tmp_path / "b")
    code = (
        f"import capdgen as cg\ns = cg.Solver(cg.Map({PENDULUM!r}, params={{'g': 1}}), integrals={SWING!r})"
    )
    (tmp_path / "system.py").write_text(code, encoding="utf-8")
    data = built.encode(read_maps(tmp_path / "system.py"))
    assert built.decode(data)["s"].options == flow.solver.options
    with pytest.raises(ValueError, match="not proved to be conserved"):
        built.decode(data.replace(b"v^2/2", b"v^2/3"))


def test_long_products_count_against_the_budget(monkeypatch):
    monkeypatch.setattr("capdgen.formulas.identities._MOST_WORK", 1000)
    algebra = Algebra()
    angle = total(*map(algebra.symbol, range(2000)))
    with pytest.raises(TooLargeError):
        algebra.apply("sin", angle, angle)

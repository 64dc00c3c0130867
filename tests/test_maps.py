"""Maps given by formulas: values, jets, iterates and arguments."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from truth import holds, holds_all, mp

import capdgen as cg
from capdgen.codegen import emit, lower
from capdgen.formulas import parse_map

FUNCTIONS = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
POWERS = {
    f"x^({p})": lambda x, p=p: x ** (mp.mpf(p.numerator) / p.denominator)
    for p in map(Fraction, ["0", "3", "7", "-3", "3/2", "-3/2", "1/3", "10/3", "-5/7", "41/4"])
}
UNARY = (
    {f"{name}(x)": getattr(mp, name) for name in FUNCTIONS}
    | POWERS
    | {"x^x": lambda x: x**x, "x/(1+x^2)": lambda x: x / (1 + x**2)}
)
HENON = cg.Map("par:a,b;var:x,y;fun:y+1-a*x^2,b*x;", params={"a": "1.4", "b": "0.3"})


def henon(x, y, n):
    for _ in range(n):
        x, y = y + 1 - Fraction("1.4") * x * x, Fraction("0.3") * x
    return [x, y]


@pytest.mark.parametrize("precision", [53, 200])
@pytest.mark.parametrize("formula", UNARY)
def test_jet_of_each_function(formula, precision):
    jet = cg.Map(f"var:x;fun:{formula};", precision=precision).image(["3/8"], derivatives=5).jet
    with mp.workprec(400):
        truth = mp.taylor(UNARY[formula], mp.mpf(3) / 8, 5)
    for k, value in enumerate(truth):
        slack = cg.Interval("-1e-100", "1e-100", precision=400)
        assert value in jet[(k,)][0] + slack and jet[(k,)][0].width < 2.0 ** (22 - precision) * (
            1 + abs(value)
        )


@pytest.mark.parametrize("formula", UNARY)
def test_slope_of_each_function_holds_at_both_ends(formula):
    # In these coordinates the linear part cancels, and all that is left is the slope's own width.
    centre, radius = mp.mpf(3) / 8, mp.mpf(1) / 64
    slope = float(mp.diff(UNARY[formula], centre))
    both = cg.Map(f"var:x,y;fun:x,{formula};")
    bend = both.image([(centre - radius, centre + radius), 0], coordinates=([0, 0], [[-slope, 1]])).x[0]
    values = [UNARY[formula](x) - slope * x for x in (centre - radius, centre, centre + radius)]
    assert all(value in bend for value in values)
    assert bend.width <= 8 * (max(values) - min(values)) + 1e-14


def test_mixed_partial_derivatives_and_parameters():
    f = cg.Map("par:a;var:x,y;fun:a^2*x/y,x*y^2,7;", params={"a": 3})
    jet = f.image([1, 2], derivatives=3, wrt=["a"]).jet
    assert holds_all(jet[(1, 1, 1)], ["-3/2", 0, 0]) and holds_all(jet[(1, 2, 0)], ["9/8", 1, 0])


def test_values_need_no_derivative():
    root = cg.Map("var:x;fun:sqrt(x)+asin(x);")
    assert holds(root([(0, 1)])[0], 0, 3)
    with pytest.raises(cg.DomainError, match="derivative"):
        root.image([(0, 1)], derivatives=1)


def test_odd_power_through_zero_is_tight():
    assert cg.Map("var:x;fun:x^3;")([(-1, 2)])[0] == cg.Interval(-1, 8)


def test_domain_error_names_the_operation():
    with pytest.raises(cg.DomainError, match="log"):
        cg.Map("var:x,y;fun:x,1+log(y);")([1, (-1, 1)])
    with pytest.raises(cg.DomainError):
        cg.Map("var:x;fun:0*exp(x);")([1000])


def test_iterates_do_not_wrap():
    turn = cg.Map("var:x,y;fun:0.6*x-0.8*y,0.8*x+0.6*y;").iterate(200)
    assert max(turn([(0, 1), (0, 1)]).width) < 1.42


def test_iterate_with_derivatives_equals_going_on():
    start, step = [Fraction(1, 8), Fraction(1, 4)], Fraction(1, 10**40)
    slopes = [
        (a - b) / step for a, b in zip(henon(start[0] + step, start[1], 6), henon(*start, 6), strict=True)
    ]
    halfway = HENON.iterate(5).image(start, derivatives=1).set
    for image in (HENON.iterate(6).image(start, derivatives=1), HENON.image(halfway, derivatives=1)):
        assert holds_all(image.x, henon(*start, 6)) and holds_all(image.jacobian[:, 0], slopes, 1e-11)


def test_coordinates_of_a_map_that_is_not_square():
    image = cg.Map("var:x;fun:x,x^2,3;").image([2], derivatives=1, coordinates=([0, 1, 0], [[1, 1, 1]]))
    assert holds_all(image.x, [8]) and holds_all(image.jacobian, [[5]])


def test_all_ways_to_write_a_map_agree():
    x, y, t, a = sympy.symbols("x y t a")
    maps = [
        cg.Map("par:a;time:t;var:x,y;fun:y,a*cos(t)-x;", params={"a": "0.3"}),
        cg.Map([y, a * sympy.cos(t) - x], variables=[x, y], time=t, params={a: "0.3"}),
        cg.Map(["y", "a*cos(t)-x"], variables=["x", "y"], time="t", params={"a": "0.3"}),
        cg.Map.from_function(
            lambda t, x, p: [x[1], p["a"] * cg.cos(t) - x[0]], dimension=2, params={"a": "0.3"}
        ),
    ]
    for f in maps:
        assert holds_all(f([1, 2]), [2, "-0.7"])
        moved = pickle.loads(pickle.dumps(f.with_params(a=2).at_time(1)))
        assert holds(moved([1, 2])[1], 2 * mp.cos(1) - 1)


def test_a_sum_of_ten_thousand_terms():
    f = cg.Map("var:x;fun:" + "+".join(f"x/{k}" for k in range(1, 10_001)) + ";")
    assert holds(f([1])[0], mp.harmonic(10_000), 1e-10)


def test_generated_code_holds_no_text_of_the_user():
    text = emit(lower(parse_map("par:system;var:exit,abort;fun:system*abort,0.12345*exit;")), False)
    assert not any(word in text for word in ("system", "exit", "abort", "12345"))


@pytest.mark.parametrize(
    "call, error, word",
    [
        (lambda: cg.Map("par:a;var:x;fun:a*x;"), ValueError, "no value for a"),
        (lambda: cg.Map(["x"]), TypeError, "variables"),
        (lambda: HENON.with_params(c=1), ValueError, "'c'"),
        (lambda: HENON([1]), ValueError, "2 entries"),
        (lambda: HENON([1, float("nan")]), ValueError, r"x\[1\]"),
        (lambda: HENON.image([1, 1], derivatives=-1), ValueError, "derivatives"),
        (lambda: HENON.image([1, 1], derivatives=1.0), TypeError, "derivatives"),
        (lambda: HENON.image([1, 1], derivatives=10**6), ValueError, "GB"),
        (lambda: HENON.image([1, 1], derivatives=10**400), ValueError, "GB"),
        (lambda: HENON.image([1, 1], wrt=["a"]), ValueError, "derivatives=1"),
        (lambda: HENON.image([1, 1], 1, wrt=["a", "a"]), ValueError, "twice"),
        (lambda: HENON.image([1, 1]).jacobian, ValueError, "derivatives=1"),
        (lambda: HENON.image([1, 1], coordinates=([0, 0], [[1]])), ValueError, "2 columns"),
        (lambda: HENON.images(np.zeros((3, 3))), ValueError, "2 columns"),
        (lambda: HENON.images([[1, 1]], workers=0), ValueError, "workers"),
        (lambda: HENON.iterate(0), ValueError, "n must"),
        (lambda: cg.Map("var:x;fun:x,x;").iterate(2), ValueError, "iterated"),
        (lambda: cg.Tripleton([0, 0], [[1, 0]], [0, 0]), ValueError, "basis"),
        (lambda: HENON(cg.Doubleton([0], [[1]], [0])), ValueError, "dimension"),
    ],
)
def test_wrong_arguments_are_named(call, error, word):
    with pytest.raises(error, match=word):
        call()

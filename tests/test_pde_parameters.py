"""The exponential method carries wide parameters as directions. The truth is from closed forms."""

import itertools

import numpy as np
import pytest
from test_pde_exponential import cole_hopf, holds, holds_all
from truth import mp

import capdgen as cg


def means(text, step=None, **params):
    return cg.PDESolver(f"u_xx + {text}", params=params, symmetry="even", leading=1, modes=2, step=step)


def test_a_range_of_viscosities_and_speeds():
    """u(t) = (2ν/c) v(2νt), where v solves Burgers' equation with ν = 1/2 and c = 1."""
    ranges = {"nu": (0.5, 0.5 + 2.0**-16), "c": (1, 1 + 2.0**-16)}
    solver = cg.PDESolver("nu*u_xx - c*u*u_x", params=ranges, leading=8, method="exponential")
    half = cg.TimeMap(solver, "0.5")
    corners = [
        [2 * nu / c * x for x in cole_hopf(c / (2 * nu), 2 * nu, 4)]
        for nu, c in itertools.product(*(map(mp.mpf, ends) for ends in ranges.values()))
    ]
    image = cg.TimeMap(solver, 1).image(solver.set([1]), 1)
    for true in corners:
        assert holds_all(image.x[:4], true) and holds_all(half(half.image(solver.set([1])).set)[:4], true)
    for x, values in zip(image.x, zip(*corners, strict=True), strict=False):
        assert x.width < 1.01 * (max(values) - min(values))


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("c^2", lambda c, t: 1 + c**2 * t),
        ("c^2*u", lambda c, t: mp.exp(c**2 * t)),
        ("sin(c - 1.5)", lambda c, t: 1 + mp.sin(c - 1.5) * t),
        ("u^2/c", lambda c, t: 1 / (1 - t / c)),
        ("sqrt(c - 1)*u", lambda c, t: mp.exp(mp.sqrt(c - 1) * t)),
        ("c*u + c*cos(t)*u", lambda c, t: mp.exp(c * (t + mp.sin(t)))),
    ],
)
def test_coefficients_that_are_not_linear_smooth_or_constant(text, solution):
    solver, t = means(text, c=(1, 2)), 2.0**-10
    x = cg.TimeMap(solver, t)(solver.set([1]))[0]
    assert all(holds(x, solution(mp.mpf(c), t)) for c in (1, 1.5, 2))


@pytest.mark.parametrize(("text", "time"), [("c", 2.0**-10), ("c*u", mp.log(1 + 2.0**-10))])
def test_the_speed_at_a_section_varies_with_the_parameter(text, time):
    solver = means(text, 2.0**-9, c=(1, 1.25))
    image = cg.PoincareMap(solver, cg.CoordinateSection("a0", 1 + 2.0**-10)).image(solver.set([1]))
    assert holds(image.time, time) and holds(image.time, time / 1.25)


def test_more_parameters_than_lanes_or_modes():
    names = [f"p{k}" for k in range(11)]
    solver = means(" + ".join(f"{k}*{p}" for k, p in enumerate(names, -5)), **dict.fromkeys(names, (-1, 1)))
    x = cg.TimeMap(solver, 1)(solver.set([0]))[0]
    assert -30 in x and 30 in x and x.width < 60.001


@pytest.mark.parametrize(
    ("text", "ends"),
    [("sqrt(c)", (1e-12, 1)), ("sin(c)^2", (0, 100)), ("c*1e40", (0, 1e-40)), ("c/1e200", (0, 1e200))],
)
def test_a_steep_coefficient_costs_no_more_than_its_range(text, ends):
    x = cg.TimeMap(means(text, c=ends), 1)(means("0").set([0]))[0]
    assert cg.Interval(0.001, 0.999).subset(x) and x.width < 1.001


def test_a_set_keeps_its_shape_from_map_to_map():
    """The two means differ by 1 for each c."""
    solver = cg.PDESolver(
        {"u": "u_xx + c", "v": "v_xx + c"}, params={"c": (1, 2)}, symmetry="even", leading=1, step=2.0**-5
    )
    x = solver.trajectory(solver.set([1]), 1).image(0.75).set
    assert cg.Interval(1.75, 2.5).subset(x.x[0])
    gap = cg.TimeMap(solver, 0).image(x, coordinates=([0] * 4, np.eye(4) - np.eye(4, k=1))).x[0]
    assert 1 in gap and gap.width < 1e-9
    back = cg.PDESolver(
        {"u": "u_xx - c", "v": "v_xx"}, params={"c": (1, 2)}, symmetry="even", leading=1, step=0.25
    )
    assert cg.Interval(0.25, 1.75).subset(cg.TimeMap(back, 0.75)(x)[0])  # this c is another number

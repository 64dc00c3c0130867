"""Closed forms for which one term of the exponential method makes up the whole bound."""

import math

import numpy as np
import pytest

import capdgen as cg

WILD = {"c": (-9, 9)}  # sin(c) is far from linear, and so counts as an error in each step


def constants(equation, **options):
    return cg.PDESolver(equation, **{"symmetry": "even", "leading": 1, "modes": 2} | options)


def test_errors_of_each_age_move_with_the_flow():
    """Over half a turn the force adds up to 2."""
    solver = constants("u_xx + u + u_x + sin(c)*cos(x)", symmetry=None, params=WILD, step="pi/2000")
    x = cg.TimeMap(solver, "pi")(solver.set([0]))[solver.names.index("b1")]
    assert 2 in x and -2 in x and x.width < 12
    solver = constants("u_xx + u + sin(c)", params=WILD, step="0.001")
    assert 1 <= cg.TimeMap(solver, 2)(solver.set([0]))[0].hi / math.expm1(2) < 1.1


def test_all_widths_of_a_start():
    solver = constants("u_xx")
    wide_basis = cg.Doubleton([0, 0], [[(1, 2), 0], [0, 1]], [(-1, 1), 0])
    for start, true in [
        (wide_basis, [2, 0, 0]),
        ([1, (-1e-17, 1e-17)], [1, 1e-17, 0]),
        ([0, 0, (1, 2)], [0, 0, 2]),
    ]:
        assert true in cg.TimeMap(solver, 0)(solver.set(start))[:3]


@pytest.mark.parametrize("start", [{"v_0": (-1, 1), "w_0": 1}, {"v_0": 1, "w_0": (-1, 1)}])
def test_either_factor_of_a_product_bends_the_derivative(start):
    solver = constants({"u": "u_xx + u*v*w/8", "v": "v_xx", "w": "w_xx"})
    assert math.exp(1 / 8) in cg.TimeMap(solver, 1).image(solver.set(start), 1).jacobian[0, 0]


def test_a_coefficient_with_a_range_acts_on_directions():
    solver = constants("u_xx + c*t*u", params={"c": (-0.25, 0.25)})
    assert math.exp(1 / 8) in cg.TimeMap(solver, 1).image(solver.set([0]), 1).jacobian[0, 0]


def test_a_force_at_all_times():
    solver = constants("u_xx + t^30", step=1)
    assert 1 / 31 in cg.TimeMap(solver, 1)(solver.set([0]))[0]
    solver = constants("u_xx + t")
    assert cg.Interval(0.5, 1.5).subset(cg.TimeMap(solver, 1, t0=(0, 1))(solver.set([0]))[0])


def test_each_piece_has_its_own_damping():
    """The pieces share an engine and the length of their steps."""
    solver = constants("u_xx + c*u", params={"c": (0, 1)}, step=1)
    m, start = cg.TimeMap(solver, 1), solver.set([1], tail=1)
    assert not cg.verify(m, start, lambda image: image.x[-1] < 0.99 * math.exp(-8), max_pieces=16, workers=1)


@pytest.mark.parametrize(("rate", "start"), [("v", {"v_0": (0.875, 1.125)}), ("1 + sin(c)/8", {})])
def test_the_rates_of_a_set_differ_at_a_section(rate, start):
    """u and w grow at the rates r and 1. So w = (1 - u)/r at the section u = 1."""
    solver = constants({"u": f"u_xx + {rate}", "v": "v_xx", "w": "w_xx + 1"}, params=WILD)
    image = cg.PoincareMap(solver, cg.CoordinateSection("u_0", 1)).image(solver.set(start), 1)
    for r in (0.875, 1.125):
        assert 1 / r in image.time and 1 / r in image.x[2] and -1 / r in image.jacobian[2, 0]


def test_the_field_at_a_section_differs_over_a_set():
    """a_2 arrives multiplied by a_1^-4."""
    solver = cg.PDESolver("u_xx", leading=2, modes=2, method="exponential")
    image = cg.PoincareMap(solver, cg.CoordinateSection("a1", 1)).image(solver.set([2, (-1, 1)]), 1)
    assert cg.Interval(-0.125, 0.125).subset(image.jacobian[1, 0])


def test_a_tail_drives_the_field_at_a_section():
    """w is a clock. At first u_2' = u_3/2, where u_3 is in the tail, and may be 1/8."""
    solver = constants({"u": "u_xx + cos(x)*u", "w": "w_xx + 1"}, decay=2, step=2.0**-9)
    image = cg.PoincareMap(solver, cg.CoordinateSection("w_0", 2.0**-10)).image(solver.set([0], tail=1), 1)
    assert cg.Interval(-0.06, 0.06).subset(image.jacobian[solver.names.index("u_2"), 1])


def test_a_segment_of_one_orbit_arrives_in_one_point():
    solver = constants({"u": "u_xx + 1", "w": "w_xx + 1"}, step=0.25)
    start = solver.set(cg.Doubleton([0] * 4, [[1], [1], [0], [0]], [(-0.4, 0.3)]))
    w = cg.PoincareMap(solver, cg.CoordinateSection("u_0", 1))(start)[1]
    assert 1 in w and w.width < 1e-9


def test_a_set_that_only_touches_the_section():
    """Its centre stays clear of it, and a_0 = c + t - t² reaches c + 1/4."""
    solver = constants("u_xx + 1 - 2*t")
    with pytest.raises(cg.SectionError, match="transvers"):
        cg.PoincareMap(solver, cg.CoordinateSection("a0", 0.5), max_time=4)(solver.set([(-0.3, 0.3)]))


def test_the_tail_at_a_crossing_is_not_that_at_the_end_of_the_step():
    solver = constants("u_xx + 1", step=1)
    image = cg.PoincareMap(solver, cg.CoordinateSection("a0", 0.125)).image(solver.set([0], tail=1), 1)
    assert np.exp(-9 / 8) in image.x[-1] and np.exp(-9 / 8) in image.jacobian[-1, -1]


def test_an_overflow_in_the_coordinates():
    solver = constants("u_xx")
    with pytest.raises(cg.CapdgenError, match="overflow"):
        cg.TimeMap(solver, 1).image(solver.set([1e20]), coordinates=([0, 0], 1e300 * np.eye(2)))

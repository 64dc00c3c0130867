"""Sets in the leading modes of a PDE, whose further modes and tails the tools find."""

import numpy as np
import pytest

import capdgen as cg

SADDLE = cg.HSet.from_box([("-0.1", "0.1"), ("-0.01", "0.01")], unstable=1)
WELL = [("1.1", "1.25"), ("-0.05", "0.05")]


@pytest.fixture(scope="module")
def flow():
    return cg.TimeMap(cg.PDESolver("u_xx + 2*u - u^3", leading=2, modes=8), "0.5")


def test_a_trapping_region_holds_the_equilibrium(flow, tmp_path):
    proof = cg.maps_into(flow, WELL, WELL)
    assert proof and "Schauder" in proof.statement
    box = next(proof.boxes())[0]
    assert cg.fixed_point(flow, [1.2]).enclosure[2:-1].subset(box[2:-1])
    proof.save(tmp_path / "a.json")
    assert cg.check(tmp_path / "a.json").statement == proof.statement


def test_a_box_beside_the_equilibrium_is_no_trap(flow):
    beside = [(cg.fixed_point(flow, [1.2]).enclosure[0].hi + 1e-6, "1.25"), WELL[1]]
    assert not cg.maps_into(flow, beside, beside, max_pieces=8)


def test_coverings_among_sets_of_both_kinds(flow):
    assert cg.covers(flow, SADDLE, SADDLE).degree == 1
    whole = cg.HSet.from_set(
        flow.solver.set(WELL, [("-0.1", "0.1")] * 2 + [("-0.01", "0.01")] * 4, tail="0.01"), 0
    )
    for well in (cg.HSet.from_box(WELL, unstable=0), whole):
        assert np.array_equal(cg.symbolic_dynamics(flow, [SADDLE, well]).transitions, np.eye(2))
    assert "exactly one orbit" in cg.symbolic_dynamics({(0, 0): flow}, [SADDLE], cones=True).statement


def round_to(name, direction):
    """The means go round the unit circle, which attracts."""
    equations = {"u": "u_xx + u - v - u*(u^2 + v^2)", "v": "v_xx + v + u - v*(u^2 + v^2)"}
    solver = cg.PDESolver(equations, symmetry="even", leading=1, modes=3)
    return cg.PoincareMap(solver, cg.CoordinateSection(name), direction=direction)


def test_each_set_lies_on_the_section_that_leads_to_it():
    near = cg.HSet.from_box([("0.999", "1.001"), *[("-0.001", "0.001")] * 2], unstable=0)
    edges = {(0, 1): round_to("u_0", -1), (1, 0): round_to("v_0", 1)}
    proof = cg.symbolic_dynamics(edges, [near, near], max_pieces=16)
    assert proof and "N1 = [0, 0, 0, 0] + [[0, 0, 0], [1, 0, 0]," in proof.statement


@pytest.mark.parametrize("level", [[], [0]])
def test_a_set_on_a_section(level):
    m = round_to("v_0", 1)
    box = [("0.999", "1.001"), *level, *[("-0.001", "0.001")] * 2]
    assert cg.maps_into(m, box, box, max_pieces=8)


def test_what_is_not_completed(flow):
    with pytest.raises(ValueError, match="only if it is its own target"):
        cg.covers(flow, SADDLE, cg.HSet.from_box([("-0.1", "0.1"), ("-0.02", "0.02")]))
    with pytest.raises(TypeError, match="must be an HSet"):
        cg.covers(flow, WELL, WELL)
    with pytest.raises(ValueError, match="must have 9 entries"):
        cg.maps_into(flow, [*WELL, (0, 1)], [*WELL, (0, 1)])


def test_cones_on_a_set_that_is_far_thinner_in_its_further_modes():
    """The tail of each state is nearly zero here, and that of a direction is not."""
    solver = cg.PDESolver("u_xx + 2*u - u^3", leading=6, modes=12)
    tiny = cg.HSet.from_box([("-1e-3", "1e-3")] * 6)
    assert cg.symbolic_dynamics(cg.TimeMap(solver, "0.5"), [tiny], cones=True, max_pieces=4)

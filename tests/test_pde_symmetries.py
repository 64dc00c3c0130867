"""Fixed points and periodic orbits of PDEs that conserve a mean, or do not depend on x."""

import functools
import pickle
from pathlib import Path

import pytest
import truth
from truth import mp

import capdgen as cg
from capdgen.proofs.claims.symmetries import conserved_means
from capdgen.store import files

holds = functools.partial(truth.holds, width=1e-4)
GOLDEN = Path(__file__).parent / "golden" / "certificates" / "2"
CAHN_HILLIARD = "-u_xxxx - 2*u_xx + 6*u*u_x^2 + 3*u^2*u_xx"


def forged(tmp_path, name, change):
    content = files.read(GOLDEN / f"{name}.json", files.CERTIFICATE)
    change(content["theorem"])
    files.write(tmp_path / "forged.json", files.CERTIFICATE, content)
    return cg.check(tmp_path / "forged.json")


def flow(equation, duration=1, **options):
    solver = cg.PDESolver(equation, **{"symmetry": None, "leading": 1, "modes": 4} | options)
    return cg.TimeMap(solver, duration)


@pytest.mark.parametrize(
    ("terms", "is_conserved"),
    [
        ("(6*u*u_x^2 + 3*u^2*u_xx)/c", True),
        ("6*u*u_x^2 + 3.000000000000000000001*u^2*u_xx", False),
        ("c*u_x^2 + d*u*u_xx", False),
        ("u_x^2 + one*u*u_xx - u*u_x*cos(t)", True),
        ("u_x^2 + cos(t)*u*u_xx", False),
        ("u/10^30", False),
        ("1/10^30", False),
        ("sin(2*x)*u_x + 2*cos(2*x)*u + cos(x)*u_xx - sin(x)*u_x", True),
        ("sin(2*x)*u_x - 2*cos(2*x)*u", False),
        ("cos(x)*u_x + sin(x)*u", False),
        ("cos(x) + sin(x)*cos(x) + cos(x)*cos(2*x)", True),
        ("sin(x)*sin(2*x)*cos(3*x)", False),
    ],
)
def test_which_means_are_conserved(terms, is_conserved):
    m = flow(f"-u_xxxx + {terms}", params={"c": (1, 2), "d": (1, 2), "one": 1})
    assert conserved_means(m) == [0] * is_conserved


def test_means_of_systems_and_compositions():
    assert conserved_means(flow({"u": "u_xx + u*v_x", "v": "v_xx + u*v_x + v*u_x"})) == [1]
    assert conserved_means(flow({"u": "u_xx + u - v", "v": "v_xx + u_x"})) == [1]
    assert conserved_means(flow("u_xx + sin(pi*x)*u_x + pi*cos(pi*x)*u", period=2)) == [0]
    assert not conserved_means(flow("u_xx + sin(pi*x)*u_x + cos(pi*x)*u", period=2))
    assert not conserved_means(flow("u_xx", forcing={"a0": "1e-30"}))
    heat = flow("u_xx", forcing={"a1": 1})
    assert conserved_means(heat.solver.shift @ heat) == [0] and not conserved_means(heat @ flow("u_xx - u"))


def test_a_constant_state_of_cahn_hilliard():
    """Mode k has the rate k² (2 − 3 μ² − k²) at the constant μ."""
    m = flow(CAHN_HILLIARD, "1/4", symmetry="even")
    for mean, guess in ((mp.mpf(7) / 10, "0.7"), (mp.mpf(1) / 2, ("0.49", "0.52"))):
        proof = cg.fixed_point(m, [guess, 0.01])
        assert holds(proof.enclosure[0], mean) and proof.enclosure[0].width < 1e-15
        assert holds(proof.eigenvalues[0].real, mp.exp((1 - 3 * mean**2) / 4))
        assert proof.stable == (mean > 0.6) and f"among the functions with a0 = {mean}," in proof.statement


def test_a_forced_orbit_with_a_mean(tmp_path):
    proof = pickle.loads(pickle.dumps(cg.periodic_orbit(flow("u_xx + cos(t)*sin(x)").solver, ["1/3"])))
    assert proof.stable and ["1/3", 0, "1/2"] in proof.enclosure[:3] and "this mean" in proof.latex
    proof.save(tmp_path / "a.json")
    assert cg.check(tmp_path / "a.json").statement == proof.statement


def test_a_slanted_section_with_a_mean():
    """The mean of w is the square of the radius of a circle."""
    equations = {"w": "9*w_xx", "u": "u_xx - 4*v + u*(w - u^2 - v^2)", "v": "v_xx + 4*u + v*(w - u^2 - v^2)"}
    solver = flow(equations, symmetry="even", modes=3).solver
    proof = cg.periodic_orbit(solver, ["0.25", 0.55], 1.6)
    assert holds(proof.time, mp.pi / 2) and holds(proof.enclosure[1] ** 2 + proof.enclosure[2] ** 2, 0.25)
    m = cg.PoincareMap(solver, cg.AffineSection([0] * 6, ["1/2", "-1/4", 1, 0, 0, 0]), direction=1)
    slanted = cg.fixed_point(m, ["0.25", 0.5])
    assert ["1/4", "1/2", 0] in slanted.enclosure[:3] and slanted.stable
    assert holds(slanted.eigenvalues[0].real, mp.exp(-mp.pi / 4))


def test_forged_means(tmp_path):
    assert "a0 = 0.5," in cg.check(GOLDEN / "pde_mean.json").statement
    assert not forged(tmp_path, "pde_mean", lambda t: t["means"].update(a0="0.5001"))
    for change, reason in [
        (lambda t: t["map"].update(formula=t["map"]["formula"] + " + 1/10^30"), "not proved to conserve"),
        (lambda t: t.update(means={"a1": "0.5"}), "not proved to conserve"),
        (lambda t: t.update(means={"a0": ["0.5", "0.50000000000001"]}), "one number"),
        (lambda t: t.update(means={"S": "0.5"}), "S"),
        (lambda t: t.pop("means"), "cannot be checked"),
    ]:
        with pytest.raises(ValueError, match=reason):
            forged(tmp_path, "pde_mean", change)

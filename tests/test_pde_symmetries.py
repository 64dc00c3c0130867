"""Fixed points and periodic orbits of PDEs that conserve a mean, or do not depend on x."""

import functools
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import truth
from truth import mp

import capdgen as cg
from capdgen.numbers import Exact
from capdgen.proofs.claims.evaluation import Machines
from capdgen.proofs.claims.symmetries import Translation, commutes, conserved_means, has_translates
from capdgen.proofs.claims.tails import Tailed
from capdgen.proofs.theorems.tails import check_orbit
from capdgen.store import files

holds = functools.partial(truth.holds, width=1e-4)
sliding_point, sliding_orbit = (
    functools.partial(tool, up_to_translation=True) for tool in (cg.fixed_point, cg.periodic_orbit)
)
GOLDEN = Path(__file__).parent / "golden" / "certificates" / "2"
CAHN_HILLIARD = "-u_xxxx - 2*u_xx + 6*u*u_x^2 + 3*u^2*u_xx"
# A = u + iv has A_t = A_xx − A_x/4 + (9/8 + 4i) A − |A|² A.
GINZBURG_LANDAU = {
    "u": "u_xx - u_x/4 + 9/8*u - 4*v - u*(u^2 + v^2)",
    "v": "v_xx - v_x/4 + 9/8*v + 4*u - v*(u^2 + v^2)",
}
ROTATION = {"u": "u_xx + u - 4*v - u_x", "v": "v_xx + v + 4*u - v_x"}


def forged(tmp_path, name, change, folder=GOLDEN):
    content = files.read(folder / f"{name}.json", files.CERTIFICATE)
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


def test_means_with_numbers_that_are_not_known():
    assert not conserved_means(flow("u_xx + (c - d)*u", params={"c": 0.1, "d": 0.1}))
    assert not conserved_means(flow("u_xx + (c - 0.1)*u", params={"c": 0.1}))
    assert not conserved_means(flow("u_xx - c", params={"c": (1, 2)}, forcing={"a0": (1, 2)}))
    assert conserved_means(flow("u_xx - c", params={"c": (1, 2)}, forcing={"a0": "c"})) == [0]
    assert conserved_means(flow("-u_xxxx + u_x^2 + u*u_xx", period=(6, 7))) == [0]


def test_a_constant_state_of_cahn_hilliard():
    """Mode k has the rate k² (2 − 3 μ² − k²) at the constant μ."""
    m = flow(CAHN_HILLIARD, "1/4", symmetry="even")
    for mean, guess in ((mp.mpf(7) / 10, 0.7), (mp.mpf(1) / 2, ("0.49", "0.52"))):
        proof = cg.fixed_point(m, [guess, 0.01])
        assert holds(proof.enclosure[0], mean) and proof.enclosure[0].width < 1e-15
        assert holds(proof.eigenvalues[0].real, mp.exp((1 - 3 * mean**2) / 4))
        assert proof.stable == (mean > 0.6) and f"among the functions with a0 = {mean}," in proof.statement


def test_a_forced_orbit_with_a_mean(tmp_path):
    proof = pickle.loads(pickle.dumps(cg.periodic_orbit(flow("u_xx + cos(t)*sin(x)").solver, ["1/3"])))
    assert proof.stable and ["1/3", 0, "1/2"] in proof.enclosure[:3] and "this mean" in proof.latex
    assert "iterates of each point with a0 = 1/3 that" in proof.statement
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


def stated(proof, name):
    """The interval that the statement gives for the shift s or the speed c."""
    return cg.Interval(re.search(rf" {name} in (\[.*?\])", proof.statement)[1])


def elliptic(growth):
    """u'' + growth·u = u³ has the solution β √(2m) sn(βx | m) of period 2π. Gives m, β² and mode 1."""
    m = mp.findroot(lambda m: (2 * mp.ellipk(m) / mp.pi) ** 2 * (1 + m) - growth, 0.1)
    nome = mp.qfrom(m=m)
    return m, growth / (1 + m), 4 * mp.sqrt(2 * nome) / (1 - nome)


def test_a_plane_wave():
    """A = exp(2i(x + 7t/4))/2. Its side bands have the rates (−17 ± √1025)/4 and (−65 ± √4097)/4."""
    equations = {name: text.replace("9/8", "17/4") for name, text in GINZBURG_LANDAU.items()}
    m = flow(equations, "1/2", period="pi", modes=6, decay=2)
    proof = sliding_point(m, {"u_a1": 0.45, "v_b1": 0.47})
    assert holds(proof.enclosure[2], 0.5) and holds(stated(proof, "s"), -0.875)
    assert holds(stated(proof, "c"), -1.75) and "equilibrium" not in proof.statement and proof.stable is False
    assert holds(abs(proof.eigenvalues[0]), mp.exp((mp.sqrt(1025) - 17) / 8))
    assert holds(abs(proof.eigenvalues[2]), mp.exp((mp.sqrt(4097) - 65) / 8))
    assert any(holds(z.real, mp.exp(-0.25)) for z in proof.eigenvalues)
    assert "2 eigenvalues outside" in proof.statement
    assert holds(proof.parameters["shift"], -0.875) and holds(proof.parameters["speed"], -1.75)
    unasked = cg.fixed_point(m, proof.enclosure.mid, radius="1e-6")
    assert not unasked and "up_to_translation=True" in unasked.reason
    ordinary = cg.periodic_orbit(m.solver, {"u_a1": 0.5, "v_b1": 0.5})
    assert holds(ordinary.time, 4 * mp.pi / 7) and ordinary.least


def test_a_state_of_cahn_hilliard():
    m = flow(CAHN_HILLIARD.replace("2*u_xx +", "9/8*u_xx +"), "1/8", modes=8, decay="1.25")
    proof = sliding_point(m, {"a1": 0.42, "b1": 0.43})
    assert holds(proof.enclosure[1] ** 2 + proof.enclosure[2] ** 2, elliptic(mp.mpf(9) / 8)[2] ** 2)
    assert proof.stable and "attracting up to translation" in proof.latex and "a0 = 0," in proof.statement
    assert "iterates under r of each point with a0 = 0 and a1 = 0 that" in proof.statement
    assert 0 in stated(proof, "c") and "may be an equilibrium" in proof.statement
    assert "it is an equilibrium" not in proof.statement
    assert "a1 = 0" in sliding_point(m, proof.enclosure.mid, radius="1e-6").statement
    assert not sliding_point(m, proof.enclosure.mid * 1.00001, radius="1e-6")


def test_equations_that_almost_have_a_symmetry():
    for text in ("u_xx + 1/10^20", "u_xx + u - u_x + sin(x)/10^20"):
        assert not cg.fixed_point(flow(text, "2*pi", leading=2), [0, 1])
    assert not sliding_point(flow("u_xx + u"), [0, 1])
    for m in (flow("u_xx + sin(x)/10^20"), flow("u_xx", symmetry="even"), cg.Map("var:x; fun:x/2;")):
        with pytest.raises(ValueError, match="up_to_translation needs a PDE"):
            sliding_point(m, [0])
    with pytest.raises(ValueError, match="up_to_translation needs a PDE"):
        sliding_orbit(cg.Solver(cg.Map("var:x,y; fun:y, -x;")), [0, 1])


def test_a_section_on_a_mean():
    solver = flow({"p": "9*p_xx + cos(8*t)", "u": "u_xx + 9/8*u - u^3 - u_x"}, modes=7).solver
    proof = sliding_point(cg.PoincareMap(solver, cg.CoordinateSection("p_a0", 0), direction=1), {"u_a1": 0.4})
    assert holds(proof.time, mp.pi / 4) and holds(stated(proof, "s"), mp.pi / 4)


def test_a_standing_wave_that_drifts(tmp_path):
    """A = exp(4it) f(x − t/4) changes its sign in the time π/4. The multipliers are from Lamé's equation."""
    proof = sliding_orbit(flow(GINZBURG_LANDAU, modes=6, decay="1.25").solver, {"u_a1": 0.4})
    m, scale, first = elliptic(mp.mpf(9) / 8)
    assert holds(proof.time, mp.pi / 4) and holds(abs(stated(proof, "s") - cg.Interval("pi/16")), mp.pi)
    assert holds((proof.enclosure[2:6] ** 2).sum(), first**2) and "no travelling wave" in proof.statement
    rates = [(-1, 1), (-1, 2 * mp.sqrt(1 - m + m * m) - 1 - m), (1, m), (1, -3 * m)]
    for z, (sign, rate) in zip(proof.eigenvalues[:4], rates, strict=True):
        assert truth.holds(z.real, sign * mp.exp(scale * rate * mp.pi / 4), width=0.01)
    pickle.loads(pickle.dumps(proof)).save(tmp_path / "a.json")
    assert cg.check(tmp_path / "a.json").statement == proof.statement and not proof.least
    with pytest.raises(ValueError, match="a phase needs a periodic orbit"):
        forged(tmp_path, "a", lambda t: t.update(is_orbit=False), tmp_path)


def test_a_statement_has_letters_of_its_own():
    """Here u is constant, and the speed is not c."""
    equations = {"u": "u_xx - s*u", "v": "v_xx + r*v - v^3 - c*v_x/2"}
    m = flow(equations, params={"c": 2, "r": "9/8", "s": 1, "s1": 0}, modes=7)
    proof = sliding_point(m, {"v_a1": 0.4})
    assert "wave U(x − c1·t), not constant" in proof.statement and "derivative of r1 " in proof.statement
    assert holds(stated(proof, "c1"), 1) and holds(stated(proof, "s2"), 1) and "$U(x + s_{2})$" in proof.latex


def test_a_guess_that_leads_to_a_constant():
    proof = sliding_point(flow("u_xx + 2*u - u^2"), [1.9, 0.1])
    assert [2, 0, 0] in proof.enclosure[:3] and "it is an equilibrium" in proof.statement
    assert sliding_point(flow("u_xx + c*u - u^2", params={"c": (2, "2.001")}), [2, 1e-5, 1e-5]).stable


def test_which_equations_have_translates():
    heat = flow("u_xx + cos(t)*u*u_x", forcing={"a0": 1})
    assert has_translates(heat.solver.shift @ heat) and not has_translates(flow("u_xx", symmetry="even"))
    sections = [cg.CoordinateSection("a0"), cg.CoordinateSection("a1"), cg.AffineSection([0] * 3, [2, 1, 0])]
    assert [commutes(heat @ cg.PoincareMap(heat.solver, cut)) for cut in sections] == [True, False, False]
    assert not has_translates(heat @ flow("u_xx + sin(x)*u/10^30"))
    assert not has_translates(flow("u_xx", forcing={"b1": "1e-30"}))
    assert not has_translates(flow({"u": "u_xx", "v": "v_xx"}, symmetry={"u": None, "v": "odd"}))


@pytest.mark.parametrize("decay", ["1.01", "3"])
def test_the_tail_of_a_translate(decay):
    """An eighth of a turn takes a mode (a, a) to (√2 a, 0)."""
    space = flow("u_xx", decay=decay, period="pi/8").solver._space
    box, slopes = Translation(space).image(cg.array([0] * 9 + [(-1, 1)]), cg.Interval(0, 1), 2)
    q, numbers = float(decay), np.arange(5, 2000)
    assert "sqrt(2)" in box[-1] and "sqrt(2)" in slopes[-1, -1]
    assert (16 * numbers * 2**0.5 * ((1 + q) / 2 / q) ** numbers).max() in slopes[-1, 2]


def test_the_derivative_with_a_phase():
    solver, phase = flow(ROTATION).solver, (3, Exact.of("1/4", "a phase"))
    section = cg.AffineSection([0] * 6, [0, 0, "1/4", "1/2", 1, 0])
    last = cg.PoincareMap(solver, section, direction=1)
    system = Tailed(last @ cg.TimeMap(solver, 1), Machines(), {}, phase)
    point, step = np.array([0, 0, 1, 0.5, 0.3] + [0] * 13), np.array([0, 0, 1, 2, -1] + [0] * 13) / 1e6
    here, there = system.read(cg.array(point)), system.read(cg.array(point + step))
    assert abs((there.value - here.value - here.slopes @ step)[:-1]).hi.max() < 1e-9
    with pytest.raises(cg.DomainError, match="jumps"):
        Tailed(last, Machines(), {}, phase).read(cg.array([0, 0, 1, (-0.1, 0.1), 0.3] + [0] * 13))
    assert "periodic_orbit can fix their phase" in sliding_point(last, {"u_a1": 1, "v_a1": -0.25}).reason
    check_orbit(system.map)
    forced = flow(ROTATION, forcing={"u_a0": "1e-30"})
    for other in (solver.shift, flow(ROTATION | {"u": "u_xx"}), forced):
        with pytest.raises(ValueError, match="a periodic orbit needs"):
            check_orbit(last @ other)
    timed = cg.PoincareMap(flow(ROTATION, forcing={"u_a0": "cos(t)"}).solver, section)
    for other in (timed, cg.TimeMap(solver, 1) @ last):
        with pytest.raises(ValueError, match="a periodic orbit needs"):
            check_orbit(other)


def test_forged_phases(tmp_path):
    """The solution moves with the speed 1, and the force has the period 1/2."""
    proof = cg.check(GOLDEN / "pde_phase.json")
    assert holds(stated(proof, "s"), 0.5) and "u(t + T, x) = u(t, x − s)" in proof.statement
    assert "travelling" not in proof.statement and "is periodic" not in proof.statement

    def moved(theorem):
        theorem["centre"][1], theorem["box"][1] = "0.50006103515625", ["0.50006", "0.50007"]

    assert "Krawczyk" in forged(tmp_path, "pde_phase", moved).reason
    assert not forged(tmp_path, "pde_phase", lambda t: t["phase"].update(b1="0.001"))
    for change, reason in [
        (lambda t: t["map"].update(formula=t["map"]["formula"] + " + sin(x)/10^30"), "without x"),
        (lambda t: t["phase"].update(b1=["0", "1e-30"]), "one number"),
        (lambda t: t["phase"].update(b2="0"), "one entry"),
        (lambda t: t.update(phase={"a0": "0"}), "a free entry"),
    ]:
        with pytest.raises(ValueError, match=reason):
            forged(tmp_path, "pde_phase", change)

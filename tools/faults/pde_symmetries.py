"""A planted fault for each hypothesis on the conserved means and the translations of a PDE."""

from __future__ import annotations

_WHICH, _SYSTEMS = "which_means_are_conserved", "means_of_systems_and_compositions"
_UNIFORM, _TAIL = "which_equations_have_translates", "the_tail_of_a_translate"
_SLOPES, _WAVE = "the_derivative_with_a_phase", "a_plane_wave"

_FAULTS: dict[str, list[tuple[str, str, str, str]]] = {
    "pde/invariants.py": [
        ("by-parts", "-= count * weight", "+= count * weight", _WHICH),
        ("wave-slope", "(Factor(SINE, order), -order)", "(Factor(SINE, order), order)", _WHICH),
        ("source-mean", "if not term.orders and _may_have_mean(term.factors):", "if False:", _WHICH),
        ("wave-sums", "for sign in (1, -1)", "for sign in (1,)", _WHICH),
        ("each-unknown", "rows[source, factors]", "rows[0, factors]", _SYSTEMS),
        ("no-wave", "not has_wave and ", "", _UNIFORM),
        ("no-symmetry", "all(symmetry is None", "any(symmetry is None", _UNIFORM),
    ],
    "proofs/claims/symmetries.py": [
        ("each-leg", "and all(conserves_mean(", "and any(conserves_mean(", _SYSTEMS),
        ("only-means", "if not mode.number\n", "if True\n", _WHICH),
        ("uniform-legs", "all(map(is_uniform", "any(map(is_uniform", _UNIFORM),
        ("mean-level", "        and surface.level is not None\n", "", _UNIFORM),
        ("mean-sections", "all(is_on_mean(leg._jump) for", "all(True for", _UNIFORM),
        ("mixed-tail", " * sqrt(Interval(2))", "", _TAIL),
        ("tail-number", "space.modes + 1 + 1 /", "1 /", _TAIL),
        ("tail-peak", " + 1 / (1 - space.weight / space.decay.enclose(53))", "", _TAIL),
        ("tail-frequency", "tail * self.frequency", "tail", _TAIL),
        ("shift-unit", "array(self.numbers) * self.frequency", "array(self.numbers)", _WAVE),
    ],
    "proofs/claims/tails.py": [
        ("held-mean", "if self.means and not", "if False and not", "forged_means"),
        ("held-point", "all(value.is_point for", "all(True for", "forged_means"),
        ("phase-translates", "has_translates(m) and ", "", "forged_phases"),
        ("phase-free", " and self.free[phase[0]]", "", "forged_phases"),
        ("off-section", " and is_on_mean(on)", "", _SLOPES),
        ("turned-slopes", "else rows @ turn", "else rows", _SLOPES),
        ("shift-tilt", " * (1 - is_shift)", "", _SLOPES),
        ("shift-slope", "slopes + np.diag(is_shift)", "slopes", _SLOPES),
        ("schur", "rows[:, rest] - rows[:, k, None] *", "rows[:, rest] - 0 *", _WAVE),
    ],
    "proofs/theorems/tails.py": [
        ("one-flow", " and m._flow is not None", "", _SLOPES),
        ("orbit-untimed", "is not None and not m._reads_time:", "is not None:", _SLOPES),
        ("orbit-ends", "isinstance(m._legs[-1], PDEPoincareMap) and ", "", _SLOPES),
        ("phase-commutes", " and not commutes(m)", " and False", "a_standing_wave_that_drifts"),
        ("quarter-turn", "if a * during[0] + b * during[1] > 0:", "if True:", _WAVE),
    ],
}
FAULTS = {
    f"capdgen/{file}": [
        (f"pde-{name}", old, new, f"test_pde_symmetries.py::test_{test}") for name, old, new, test in faults
    ]
    for file, faults in _FAULTS.items()
}

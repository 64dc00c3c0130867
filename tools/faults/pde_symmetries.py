"""A planted fault for each hypothesis on the conserved means and the translations of a PDE."""

from __future__ import annotations

_WHICH, _SYSTEMS = "which_means_are_conserved", "means_of_systems_and_compositions"

_FAULTS: dict[str, list[tuple[str, str, str, str]]] = {
    "pde/invariants.py": [
        ("by-parts", "-= count * weight", "+= count * weight", _WHICH),
        ("wave-slope", "(Factor(SINE, order), -order)", "(Factor(SINE, order), order)", _WHICH),
        ("source-mean", "if not term.orders and _may_have_mean(term.factors):", "if False:", _WHICH),
        ("wave-sums", "for sign in (1, -1)", "for sign in (1,)", _WHICH),
        ("each-unknown", "rows[source, factors]", "rows[0, factors]", _SYSTEMS),
    ],
    "proofs/claims/symmetries.py": [
        ("each-leg", "and all(conserves_mean(", "and any(conserves_mean(", _SYSTEMS),
        ("only-means", "if not mode.number\n", "if True\n", _WHICH),
    ],
    "proofs/claims/tails.py": [
        ("held-mean", "if self.means and not", "if False and not", "forged_means"),
        ("held-point", "all(value.is_point for", "all(True for", "forged_means"),
    ],
}
FAULTS = {
    f"capdgen/{file}": [
        (f"pde-{name}", old, new, f"test_pde_symmetries.py::test_{test}") for name, old, new, test in faults
    ]
    for file, faults in _FAULTS.items()
}

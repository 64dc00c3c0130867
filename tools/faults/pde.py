"""A planted fault for each term of the exponential method, and each hypothesis on maps with a tail."""

from __future__ import annotations

_PRODUCTS, _BLOCKS = "majorants.py::test_products", "majorants.py::test_multiplication_of_directions"
_DAMPING, _RATES = "majorants.py::test_damping", "majorants.py::test_the_tail_of_a_function_and_of_its_rate"
_LINEAR, _WIDE = "exponential.py::test_tails_of_a_linear_equation", "exponential.py::test_wide_constants"
_HEAT = "exponential.py::test_wide_crossings_of_the_heat_equation"
_FORCES = "exponential.py::test_parameters_periods_and_forces"
_COUNTS, _TEST = "proofs.py::test_each_block_of_the_derivative_counts", "proofs.py::test_forged_certificates"
_SPECTRUM = "proofs.py::test_the_spectrum_holds_for_each_matrix_inside"
_EQUILIBRIA = "proofs.py::test_an_attracting_and_an_unstable_equilibrium"
_PRODUCT_ERRORS, _STEP_ERRORS = "rounding.py::test_products", "rounding.py::test_defects_and_jumps"

_FAULTS: dict[str, list[tuple[str, str, str, str]]] = {
    "pde/floats.py": [
        ("rounded-sums", "x * (1 + 2.0**-34)", "x", "rounding.py::test_up"),
        ("underflow", " + 2.0**-500", "", "rounding.py::test_up"),
    ],
    "pde/chebyshev.py": [("rounded-series", ", 2) + ERROR)", ", 2))", "rounding.py::test_a_series")],
    "pde/majorants.py": [
        ("far-pairs", " + far * g.size", "", _PRODUCTS),
        ("opposite-signs", "Majorant(body, opposite + alike,", "Majorant(body, alike,", _PRODUCTS),
        ("like-signs", "Majorant(body, opposite + alike,", "Majorant(body, opposite,", _PRODUCTS),
        ("two-tails", " + f.size * (m if f.growth >= 0 else self.last)", "", _PRODUCTS),
        ("growth", "g.growth + max(f.growth + 1, 0)", "g.growth + max(f.growth, 0)", _PRODUCTS),
        ("far-column", "@ self._inverse_w[m:] + rest", "@ self._inverse_w[m:]", _BLOCKS),
        ("far-rows", "far_rows = 2 * peak", "far_rows = 0 * peak", _BLOCKS),
        ("far-corner", "widened[1:].sum() + far", "widened[1:].sum()", _BLOCKS),
    ],
    "pde/damping.py": [
        ("tail-gain", "if lower:", "if False:", _DAMPING),
        ("far-modes", "np.maximum(each.max(axis=1), far)", "each.max(axis=1)", _DAMPING),
        ("old-tail", "decay * start[:, None] + gain", "gain", _DAMPING),
    ],
    "pde/field.py": [
        ("tail-rate", "(self.steepest[c] * tails[c] + 2 * f.size)", "(self.steepest[c] * tails[c])", _RATES),
        ("tail-column", "waves * column[", "0 * column[", _LINEAR),
        ("tail-row", "+= row[", "+= 0 * row[", _LINEAR),
        ("tail-corner", "+= waves * corner", "+= 0", _LINEAR),
        ("coefficient-width", "up(coefficients.radius + self._rounding * c)", "self._rounding * c", _FORCES),
        ("rounded-products", " + self._rounding * c)", ")", _PRODUCT_ERRORS),
        ("time-remainder", "radii.sum(axis=0) + remainder", "radii.sum(axis=0)", _FORCES),
    ],
    "pde/step.py": [
        ("state-tail", "distances / 2 + from_tails", "distances / 2", _LINEAR),
        ("second-order", " + bounds.bend @ distances / 2", "", _WIDE),
        ("bent-slopes", "+= bounds.bend @ reach[:, 1:]", "+= 0", _WIDE),
        ("rounded-defects", "(seen + ERROR * roundings)", "seen", _STEP_ERRORS),
        ("rounded-jumps", "_combined(missed + ERROR * sizes)", "_combined(missed)", _STEP_ERRORS),
        ("rate-width", " + field.rate_radius[:, None] * sizes", "", _FORCES),
        ("defects", "(seen + ERROR * roundings)", "(ERROR * roundings)", "exponential.py::test_long_steps"),
        (
            "jumps",
            "_combined(missed + ERROR * sizes)",
            "_combined(ERROR * sizes)",
            "exponential.py::test_long_steps",
        ),
    ],
    "pde/crossing.py": [
        ("arrival-tail", ", step.tail_speeds[:, None] * delays)", ")", _HEAT),
        ("arrival-drift", " + around_zero(drift)", "", _HEAT),
        (
            "start-in-doubt",
            "if side is None and counts:",
            "if False:",
            "exponential.py::test_a_start_in_doubt",
        ),
    ],
    "proofs/claims/tails.py": [
        ("uniqueness", "if not is_contraction(slopes):", "if False:", _COUNTS),
        ("tail-offset", "over.box[-1:] * self.space.tail_ratio", "over.box[-1:] * 0", _COUNTS),
        ("tail-inside", "[values, over.value[-1:]]", "[values, over.value[-1:] * 0]", _TEST),
        ("tilt", "slopes - rows[:, k, None] * tilt[self.free]", "slopes", "proofs.py::test_a_limit_cycle"),
        ("centre-inside", "at.box.subset(over.box) and ", "", _TEST),
    ],
    "proofs/claims/cones.py": [
        ("tail-form", "        self._check_tails()\n", "", "proofs.py::test_coverings_and_cones"),
    ],
    "proofs/claims/multipliers.py": [
        ("rest-inside", "rest < 1 and ", "", _SPECTRUM),
        ("all-decided", " and outside + inside == count", "", _SPECTRUM),
    ],
    "proofs/theorems/tails.py": [
        ("true-period", "        check_orbit(m)\n", "        pass\n", _TEST),
        ("forced-rest", " and not self.map._reads_time", "", _EQUILIBRIA),
    ],
}
FAULTS = {
    f"capdgen/{file}": [(f"pde-{name}", old, new, f"test_pde_{test}") for name, old, new, test in faults]
    for file, faults in _FAULTS.items()
}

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
_SERIES, _LONG = "rounding.py::test_a_series", "exponential.py::test_long_steps"
_PIECES = "exponential.py::test_each_piece_has_its_own_parameters"
_PRODUCT_ERRORS, _STEP_ERRORS = "rounding.py::test_products", "rounding.py::test_defects_and_jumps"

_Faults = dict[str, list[tuple[str, str, str, str]]]

_IN_C: _Faults = {
    "chebyshev.h": [
        ("rounded-series", " + radius_of(values[i]) + SERIES_ERROR", " + radius_of(values[i])", _SERIES),
        ("inexact-series", " + radius_of(values[i]) + SERIES_ERROR", " + SERIES_ERROR", _SERIES),
        (
            "moving-series",
            "smaller(i * i * radius",
            "smaller(i * radius",
            "majorants.py::test_chebyshev_series",
        ),
    ],
    "majorants.h": [
        ("far-pairs", "+= far * g->size + FLOOR", "+= FLOOR", _PRODUCTS),
        ("opposite-signs", "+= opposite + alike", "+= 0 * opposite + alike", _PRODUCTS),
        ("like-signs", "+= opposite + alike", "+= opposite + 0 * alike", _PRODUCTS),
        ("two-tails", "rest = f->size * (f->growth >= 0 ? m : last)", "rest = 0", _PRODUCTS),
        ("growth", "positive_part(f->growth + 1)", "positive_part(f->growth)", _PRODUCTS),
        ("far-column", "column[k] = rest,", "column[k] = 0 * rest,", _BLOCKS),
        ("far-rows", "row[k] = 2 * peak", "row[k] = 0 * peak", _BLOCKS),
        ("far-corner", "corner = 2 * g->size", "corner = 0 * g->size", _BLOCKS),
    ],
    "damping.h": [
        ("tail-gain", "if (!u->lower_order) continue;", "if (u->order) continue;", _DAMPING),
        ("far-modes", "tail = far / e->", "tail = 0 / e->", _DAMPING),
        ("old-tail", "decay[j] * start", "0 * decay[j] * start", _DAMPING),
    ],
    "resolvent.h": [
        ("later-powers", "*= 1 + 0x1p-6 + 0x1p-11", "*= 1", "majorants.py::test_the_sum_of_powers")
    ],
    "coefficients.h": [("time-remainder", "c->radii[j] += remainder;", "", _FORCES)],
    "bounds.h": [
        ("tail-rate", "(u->steepest * tail + 2 * value->size)", "(u->steepest * tail)", _RATES),
        ("tail-column", "+= b->column[", "+= 0 * b->column[", _LINEAR),
        ("tail-row", "+= b->row[", "+= 0 * b->row[", _LINEAR),
        ("tail-corner", "+= tail_couplings", "+= 0 * tail_couplings", _LINEAR),
        ("coefficient-width", "= f->coefficients->radii[j] + ", "= ", _FORCES),
        ("rounded-products", "e->lebesgue * e->roundings", "0", _PRODUCT_ERRORS),
        ("underflow", "return weight + FLOOR;", "return 0 * weight;", _PRODUCT_ERRORS),
    ],
    "step.h": [
        ("state-tail", "+= b->value_blur[i] + s->from_tails[i];", "+= b->value_blur[i];", _LINEAR),
        ("second-order", "= s->distances[i] / 2;", "= 0;", _WIDE),
        (
            "bent-slopes",
            "LANES(s->bent, i, j) = LANES(s->reach, i, j);",
            "LANES(s->bent, i, j) = real_of(0);",
            _WIDE,
        ),
        ("rounded-defects", "(seen + LANES(s->blur, i, j))", "seen", _STEP_ERRORS),
        ("rounded-jumps", "LANES(s->misses, i, j) += SERIES_ERROR * size;", "", _STEP_ERRORS),
        ("rate-width", "+ rate_radius * size", "+ 0 * rate_radius", _FORCES),
        ("defects", "(seen + LANES(s->blur, i, j))", "LANES(s->blur, i, j)", _LONG),
        ("between-nodes", "e->lebesgue * (seen", "(seen", "rounding.py::test_a_defect_between_the_nodes"),
        ("jumps", "LANES(s->misses, i, j) += SERIES_ERROR", "LANES(s->misses, i, j) = SERIES_ERROR", _LONG),
    ],
    "crossing.h": [
        ("arrival-drift", "delay)), drift);", "delay)), num_mul(drift, num_of(0)));", _HEAT),
        (
            "start-in-doubt",
            "IN_DOUBT && counts) {",
            "IN_DOUBT && false) {",
            "exponential.py::test_a_start_in_doubt",
        ),
    ],
    "landing.h": [
        ("arrival-tail", "a->tail_speeds[u] * a->delays[j]", "0", _HEAT),
        ("several-arrivals", "if (l->arrivals) x = num_hull(x, num_load(place));", "(void)l;", _HEAT),
    ],
    "engine.c": [("own-parameters", "b->equations + b->equation_of[e->job]", "b->equations", _PIECES)],
}
_IN_PYTHON: _Faults = {
    "proofs/claims/tails.py": [
        ("uniqueness", "if not is_contraction(slopes):", "if False:", _COUNTS),
        ("tail-offset", "over.box[-1:] * self.space.tail_ratio", "over.box[-1:] * 0", _COUNTS),
        ("tail-inside", "[values, over.value[-1:]]", "[values, over.value[-1:] * 0]", _TEST),
        ("tilt", "slopes - rows[:, k, None] *", "slopes - 0 *", "proofs.py::test_a_limit_cycle"),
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
    f"{folder}/{file}": [(f"pde-{name}", old, new, f"test_pde_{test}") for name, old, new, test in faults]
    for folder, table in (("runtime/pde", _IN_C), ("capdgen", _IN_PYTHON))
    for file, faults in table.items()
}

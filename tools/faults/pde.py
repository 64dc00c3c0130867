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
_CURVED = "parameters.py::test_coefficients_that_are_not_linear_smooth_or_constant"
_SWING = "parameters.py::test_the_speed_at_a_section_varies_with_the_parameter"
_PRODUCT_ERRORS, _STEP_ERRORS = "rounding.py::test_products", "rounding.py::test_defects_and_jumps"
_AGES = "terms.py::test_errors_of_each_age_move_with_the_flow"
_START = "terms.py::test_all_widths_of_a_start"
_RANDOM = "random.py::test_random_equations"
_GAP = "terms.py::test_either_factor_of_a_product_bends_the_derivative"
_COMPARISON = "majorants.py::test_the_comparison_system"
_INSIDE = "majorants.py::test_a_step_stays_strictly_inside_its_guesses"
_WITHIN = "terms.py::test_the_tail_at_a_crossing_is_not_that_at_the_end_of_the_step"
_SPEEDS = "terms.py::test_the_rates_of_a_set_differ_at_a_section"
_FIELD = "terms.py::test_the_field_at_a_section_differs_over_a_set"
_NODES = "rounding.py::test_a_defect_of_high_degree"
_REACH = "rounding.py::test_products_reach_far_enough"
_TIMES = "terms.py::test_a_force_at_all_times"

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
    "coefficients.h": [
        ("remainder-times", "num_add(start, between(0, h))", "start", _TIMES),
        ("series-width", "c->radii[j] += radius_of(term);", "", _TIMES),
        ("time-remainder", "c->radii[j] += remainder;", "", _FORCES),
    ],
    "parameters.h": [
        ("bent-parameters", "model.rest += radius_of", "model.rest += 0 * radius_of", _CURVED),
        ("middle-parameters", "model = {size_of(", "model = {0 * size_of(", _CURVED),
    ],
    "bounds.h": [
        ("first-gap", "gap, b->gap + p->first, b->whole", "gap, b->gap + p->first, b->gap", _GAP),
        ("last-gap", "gap, b->whole + p->first, b->gap", "gap, b->gap + p->first, b->gap", _GAP),
        ("both-waves", " * waves_of(e, p->source) / 2", " / 2", _RATES),
        ("tail-in-gap", "NULL, distances, tails)", "NULL, distances, (double[8]){0})", _RANDOM),
        ("coefficient-rest", "= models[j].rest + rounding", "= rounding", _CURVED),
        ("tail-rate", "(u->steepest * tail + 2 * value->size)", "(u->steepest * tail)", _RATES),
        ("tail-column", "+= b->column[", "+= 0 * b->column[", _LINEAR),
        ("tail-row", "+= b->row[", "+= 0 * b->row[", _LINEAR),
        ("tail-corner", "+= tail_couplings", "+= 0 * tail_couplings", _LINEAR),
        ("coefficient-width", "= f->coefficients->radii[j] + ", "= ", _FORCES),
        ("rounded-products", "e->lebesgue * e->roundings", "0", _PRODUCT_ERRORS),
    ],
    "step.h": [
        (
            "rounded-frames",
            "if (j < c->own) blur +=",
            "if (j < 0) blur +=",
            "rounding.py::test_the_product_with_a_frame",
        ),
        ("mean-start", "is_mean ? d->mean[i]", "is_mean ? d->decay[i]", _COMPARISON),
        ("peak-start", "d->mean[i] : peak_of(d, i)", "d->mean[i] : d->decay[i]", _COMPARISON),
        ("mean-growth", "peak_of(d, i) * s->h *", "s->h *", _COMPARISON),
        (
            "slope-blur",
            "b->slope_blur, s->reach, n, n,",
            "b->slope_blur, s->reach, n, 0,",
            "terms.py::test_a_coefficient_with_a_range_acts_on_directions",
        ),
        (
            "old-tables",
            "s->field.equation = e, s->h = 0;",
            "s->field.equation = e;",
            "terms.py::test_each_piece_has_its_own_damping",
        ),
        ("tail-guess", "is_inside &= s->tails[u] < s->guesses[u];", "", _INSIDE),
        ("margins", "is_inside &= AT(s->over, i, 0) < s->margins[i];", "{}", _INSIDE),
        ("tail-over-step", "larger(c->tails[u], s->end_tails[u])", "s->end_tails[u]", _WITHIN),
        ("speed-slopes", "+ dot(&AT(b->slopes, i, 0), s->distances, n) + own", "+ own", _SPEEDS),
        ("speed-blur", "own) + b->value_blur[i] +", "own) +", _SPEEDS),
        (
            "speed-tails",
            "b->value_blur[i] + s->from_tails[i];\n        own",
            "b->value_blur[i];\n        own",
            "terms.py::test_a_tail_drives_the_field_at_a_section",
        ),
        ("speed-rates", "size_of(entry_rate(s->equation, i)) * s->distances[i] +", "", _FIELD),
        ("errors-within", "errors = is_end ? s->end : s->over;", "errors = s->end;", _WITHIN),
        ("rate-rest", "of_centre = s->rate_models[i].rest + ", "of_centre = ", _CURVED),
        ("swinging-values", "own += b->value_swing[i] + ", "own += ", _SWING),
        ("swinging-rates", " + s->rate_models[i].swing * s->centre_sizes[i]", "", _SWING),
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
        ("rate-width", "radius = real_of(rate_radius)", "radius = real_of(0 * rate_radius)", _FORCES),
        ("defects", "(seen + LANES(s->blur, i, j))", "LANES(s->blur, i, j)", _LONG),
        ("between-nodes", "e->lebesgue * (seen", "(seen", "rounding.py::test_a_defect_between_the_nodes"),
        ("jumps", "LANES(s->misses, i, j) += SERIES_ERROR", "LANES(s->misses, i, j) = SERIES_ERROR", _LONG),
    ],
    "cloud.h": [
        ("merged-boxes", "c->merged, first);", "c->merged, first + 1);", _AGES),
        ("signed-frames", "real_abs(LANES(frame_of(c, box), i, j))", "LANES(frame_of(c, box), i, j)", _AGES),
        ("still-frames", "= flushed(LANES(c->square, i, j));", "+= 0;", _AGES),
        ("basis-width", "is_kept ? radius_of(entry) :", "is_kept ? 0 :", _START),
        ("dropped-generators", "radius_of(entry) : size_of(entry)", "radius_of(entry) : 0", _START),
        ("centre-width", "+= radius_of(point);", "+= 0;", _START),
        ("spread-sizes", "sizes, c->spread, c->n, c->n,", "sizes, c->spread, c->n, 0,", _RANDOM),
        ("old-slope-tails", "= AT(r->errors, c->n + u, j);", "= 0;", _RANDOM),
    ],
    "crossing.h": [
        ("slope-lean", "num_add(velocity, around_zero(s->speeds[i]))", "velocity", _FIELD),
        ("rate-speed", "around_zero(speed)", "around_zero(0 * speed)", _SPEEDS),
        (
            "height-distance",
            "around_zero(distance)",
            "around_zero(0 * distance)",
            "terms.py::test_a_set_that_only_touches_the_section",
        ),
        ("moving-slopes", "&l->moving, window,", "&l->moving, num_mid(window),", _RANDOM),
        (
            "arrival-delay",
            "num_mul(velocity, delay)",
            "num_mul(num_of(0), delay)",
            "terms.py::test_a_segment_of_one_orbit_arrives_in_one_point",
        ),
        ("arrival-drift", "delay)), drift);", "delay)), num_mul(drift, num_of(0)));", _HEAT),
        (
            "start-in-doubt",
            "IN_DOUBT && counts) {",
            "IN_DOUBT && false) {",
            "exponential.py::test_a_start_in_doubt",
        ),
    ],
    "landing.h": [
        (
            "last-duration",
            ">= upper_of(duration)",
            ">= lower_of(duration)",
            "exponential.py::test_a_wide_set_and_a_range_of_times",
        ),
        ("arrival-tail", "a->tail_speeds[u] * a->delays[j]", "0", _HEAT),
        ("several-arrivals", "if (l->arrivals) x = num_hull(x, num_load(place));", "(void)l;", _HEAT),
    ],
    "engine.c": [
        (
            "ignored-fault",
            "if (fpu_faults() && f->status != CG_START_OVERFLOWS)",
            "if (false)",
            "terms.py::test_an_overflow_in_the_coordinates",
        ),
        ("own-parameters", "b->equations + b->equation_of[e->job]", "b->equations", _PIECES),
    ],
}
_IN_PYTHON: _Faults = {
    "pde/field.py": [
        ("few-nodes", "len(t.orders) + t.is_timed for", "1 for", _NODES),
        ("timed-nodes", "len(t.orders) + t.is_timed for", "len(t.orders) for", _NODES),
        ("short-reach", "last_read + self._modes", "last_read", _REACH),
        ("short-multipliers", "2 * space.modes))", "space.modes))", _REACH),
        ("lower-terms", "max(x.hi, 0)", "0", _RANDOM),
    ],
    "pde/trajectory.py": [
        (
            "other-lanes",
            "flights.build == self.build",
            "True",
            "exponential.py::test_a_trajectory_moves_to_other_lanes",
        )
    ],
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

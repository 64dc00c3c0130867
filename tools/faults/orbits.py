"""A planted fault for each hypothesis of a periodic orbit, of a first integral, and of its use."""

from __future__ import annotations

_FALSE, _OTHERS = "orbits.a_false_certificate_is_not_proved", "orbits.false_claims_of_other_orbits"
_MULTIPLE = "orbits.a_multiple_of_the_period_is_not_called_least"
_TRUTH, _REFUSED = "integrals.tightened_images_hold_the_truth", "integrals.refused"
_PRODUCT, _RANGES = "orbits.eigenvalues_of_a_product", "orbits.interval_parameters"

_FAULTS: dict[str, list[tuple[str, str, str, str]]] = {
    "capdgen/proofs/theorems/periodic.py": [
        ("newton", "if (image := newton(box)).interior(box):", "if (image := box).subset(box):", _OTHERS),
        ("closes", "    system.closes(image)\n", "", "orbits.an_integral_that_jumps_closes_no_orbit"),
        ("parameters", "    if ranges:\n", "    if False:\n", _RANGES),
        (
            "levels",
            "columns = [value[..., None], unit]",
            "columns = [value[..., None], 0 * unit]",
            "orbits.the_pendulum_on_its_levels",
        ),
        ("turns", "return 1 if is_away.all()", "return 1 if is_away.any()", _MULTIPLE),
        ("primes", "int((period / shortest).hi)", "5", _MULTIPLE),
        (
            "volume",
            "is_pair and keeps_volume(field._formula, field.params)",
            "is_pair",
            "orbits.a_pair_that_rounding_puts_on_the_circle_is_not_called_elliptic",
        ),
        (
            "at-rest",
            "if problem.period is not None and not abs(",
            "if False and not abs(",
            "orbits.other_forced_fields",
        ),
        ("field-period", "is_period(field._formula, field.params, period)", "True", _OTHERS),
        ("said-point", "else x.subset(side)", "else True", _FALSE),
        ("said-period", "or period.subset(said.period)", "or True", _FALSE),
        ("said-least", "if said.is_least and not found.is_least:", "if False:", _OTHERS),
        ("said-stability", 'if said.stability not in (found.stability, "unknown"):', "if False:", _FALSE),
    ],
    "capdgen/proofs/claims/shooting.py": [
        ("positive", "if not np.all(result._lo > 0):", "if False:", _FALSE),
        (
            "clocks",
            "array(np.arange(self.count)) * self._length",
            "array(np.zeros(self.count))",
            "orbits.a_forced_field",
        ),
        ("frames", "concatenate([following(kernel), ", "concatenate([kernel, ", "orbits.lorenz"),
    ],
    "capdgen/numbers/cyclic.py": [
        (
            "eliminated",
            "others[:, size:] - between[:, size:] @ rule",
            "others[:, size:]",
            "orbits.cyclic_systems",
        ),
    ],
    "capdgen/numbers/products.py": [
        (
            "graphs",
            "return a + b @ slopes, d - following(slopes) @ b",
            "return a, d",
            "orbits.eigenvalues_of_wide_factors",
        ),
        ("similar", "solve(following(frames), ", "solve(frames, ", _PRODUCT),
    ],
    "capdgen/formulas/identities.py": [
        ("even-power", "if inner.numerator % 2 and atom", "if atom", _REFUSED),
        ("negative-base", "update(atom for product in rest for atom, _ in product)", "update()", _REFUSED),
        ("zero-base", "if self.cancels(p) else 0", "", _REFUSED),
        ("bases", "self.power(definition, e - least)", "rational(1)", _REFUSED),
    ],
    "capdgen/formulas/symmetries.py": [
        ("removable", 'in ("sinc", "exprel"))', "in ())", "integrals.slopes_at_a_removable_point"),
        ("domain", ", *conditions))", ",))", "orbits.a_field_whose_domain_ends_has_no_period"),
        (
            "intervals",
            'symbol(("interval", k))',
            'symbol(("interval", value))',
            "integrals.two_equal_intervals_are_two_numbers",
        ),
        (
            "ranges",
            "(name, value) for name, value in values.items() if value.is_point",
            "(name, value.lower) for name, value in values.items()",
            _REFUSED,
        ),
    ],
    "capdgen/flows/flow.py": [
        (
            "pinned",
            "conserved.pinned.isdisjoint(",
            "bool(",
            "integrals.a_value_that_the_proof_has_used_is_not_varied",
        ),
    ],
    "runtime/sets/levels.c": [
        (
            "smooth",
            "    integrals_on(s, s->t.values[0], base->enclosure, f->parameters);\n",
            "",
            "integrals.an_integral_that_jumps_is_not_used_beyond_the_jump",
        ),
        (
            "curvature",
            "num_mul(num_sub(slope, num_mid(slope)), num_sub(b->hull[at], pivot))",
            "num_mul(pivot, num_of(0))",
            "integrals.a_level_that_bends_more_and_more",
        ),
        ("folded", "any(folded) &&", "0 &&", "integrals.points_outgrow_their_initial_terms_at_once"),
        ("shear", "num_of_real(-t), error[c * n + to]", "num_of(0), error[c * n + to]", _TRUTH),
    ],
}
FAULTS = {
    file: [
        (f"orbit-{name}", old, new, "test_{}.py::test_{}".format(*test.split(".")))
        for name, old, new, test in faults
    ]
    for file, faults in _FAULTS.items()
}

/* Moves a set and its jet through one step, by the chain rule. */
#include "engine.h"

void apply_state(engine *e, bundle *out, const step_map *map) {
    for (int i = 0; e->problem->input_count && i < e->n; ++i) {
        map->shift[i] = num_add(map->shift[i], e->drift[i]);
        map->bound[i] = num_add(map->bound[i], e->drift[i]);
    }
    affine_map affine = {map->pivot, map->base, map->shift, map->matrix, map->bound, true};
    bundle_transform(&e->w, out, e->set.part, &affine);
}

/* Working with delta keeps the rounding errors in proportion to the change. */
void apply_linear(engine *e, bundle *out, const bundle *in, const num *delta, const num *forcing) {
    int n = e->n, count = n * in->columns;
    num *pivot = e->forcing + (size_t)n * (size_t)e->monomials, *shift = pivot + count, *bound = shift + count;
    num *matrix = e->square[0];
    for (int i = 0; i < count; ++i) pivot[i] = num_mid(in->hull[i]);
    matrix_product(&e->w.algebra, INTERVALS, shift, forcing, delta, n, pivot, n, in->columns);
    nums_copy(matrix, delta, (size_t)(n * n));
    for (int i = 0; i < n; ++i) matrix[i * n + i] = num_add(matrix[i * n + i], num_of(1));
    matrix_product(&e->w.algebra, INTERVALS, bound, forcing, matrix, n, in->hull, n, in->columns);
    bundle_transform(&e->w, out, in, &(affine_map){pivot, pivot, shift, matrix, bound, false});
}

/* Sets powers[a * monomials + b] to coefficient a of monomial b of the set's jet, taken without its
 * constant term and extended by the parameters. It is zero where a has a lower degree than b. */
static void raise_jet(engine *e) {
    const cg_monomials *jet = &e->problem->jet;
    size_t count = (size_t)jet->count;
    int n = e->n;
    for (int degree = 1; degree <= e->degree; ++degree)
        for (int a = jet->degree_start[degree]; a < jet->degree_start[degree + 1]; ++a) {
            num *row = e->powers + (size_t)a * count;
            const num *hull = e->set.part[degree].hull + (a - jet->degree_start[degree]) * n;
            for (int i = 0; i < jet->variables; ++i) row[1 + i] = i < n ? hull[i] : num_of(a == 1 + i);
            for (int power = 2; power <= degree; ++power)
                for (int b = jet->degree_start[power]; b < jet->degree_start[power + 1]; ++b) {
                    num sum = num_of(0);
                    EACH_PAIR(pair, jet, a)
                        if (pair[0] && pair[1] >= jet->degree_start[power - 1])
                            sum = num_add(sum, num_mul(e->powers[(size_t)pair[0] * count + 1 + (size_t)jet->last[b]],
                                                       e->powers[(size_t)pair[1] * count + (size_t)jet->parent[b]]));
                    row[b] = sum;
                }
        }
}

/* Each coefficient of the composed jet is the step's derivative times the old one, plus terms that
 * hold lower degrees only. Those are evaluated on hulls. */
void apply_jets(engine *e, const step_map *map) {
    const cg_monomials *jet = &e->problem->jet;
    int n = e->n;
    if (e->degree > 1) raise_jet(e);
    for (int degree = 1; degree <= e->degree; ++degree) {
        int first = jet->degree_start[degree], end = jet->degree_start[degree + 1], curved = jet->degree_start[2];
        if (degree == 1) {
            nums_clear(e->forcing, (size_t)(n * n));
            nums_copy(e->forcing + n * n, map->increments + n * n, (size_t)(n * (jet->variables - n)));
        } else
            matrix_product(&e->w.algebra, INTERVALS, e->forcing, NULL, map->increments + (curved - 1) * n, end - curved,
                           e->powers + (size_t)first * (size_t)jet->count + curved, jet->count, end - first);
        apply_linear(e, e->image.part + degree, e->set.part + degree, map->increments, e->forcing);
    }
}

void advance_flow(engine *e, num t) {
    evaluate_state(e, &e->step, t, &e->map);
    evaluate_jets(e, &e->step, t, &e->map);
    apply_state(e, e->image.part, &e->map);
    if (e->problem->corrector) correct_step(e, t);
    apply_jets(e, &e->map);
}

void advance_map(engine *e) {
    taylor *t = &e->t;
    const cg_program *field = &e->problem->field;
    step_map *map = &e->map;
    int n = e->n, stride = t->stride;
    num *box = t->values[0], *centre = t->values[1];
    for (int i = 0; i < n; ++i) e->step.pivot[i] = num_mid(e->set.part[0].hull[i]);
    taylor_seed(t, box, e->set.part[0].hull, *e->start_time, e->box_parameters, false);
    taylor_seed(t, centre, e->step.pivot, *e->start_time, e->centre_parameters, false);
    value_run(field->code, field->length, box, stride, 0);
    value_run(field->code, field->length, centre, stride, 0);
    taylor_slopes(t, field, box, centre, slope_directions(e), map->matrix);
    jets_seed(t, box, NULL);
    jets_run(t, field, 0);
    map->pivot = e->step.pivot;
    for (int i = 0; i < n; ++i) {
        int output = field->outputs[i];
        map->base[i] = num_mid(*ROW(centre, output));
        map->shift[i] = num_sub(*ROW(centre, output), map->base[i]);
        map->bound[i] = *ROW(box, output);
        for (int m = 1; m < e->monomials; ++m)
            map->increments[(m - 1) * n + i] = num_sub(jets_get(t, m, output, 0), num_of(m == i + 1));
    }
    apply_state(e, e->image.part, map);
    apply_jets(e, map);
}

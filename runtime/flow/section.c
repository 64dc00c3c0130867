/* Counts the crossings of a section, and misses none.
 *
 * A window opens when the set may touch the section, and closes when the whole set is on one side.
 * Within a window, the section's rate has one strict sign wherever a solution may touch it. So each
 * solution crosses at most once, and it does so exactly when the window closes on the other side. */
#include "engine.h"

enum { MAX_HALVINGS = 48 };

num section_rates(engine *e, const num *box, num time, num *field, num *rate) {
    taylor *t = &e->t;
    int stride = t->stride;
    pass p = taylor_pass(t, 1, false);
    taylor_seed(t, t->values[0], box, time, t->parameters, false);
    taylor_values(t, t->values[0], &p);
    for (int i = 0; i < e->n; ++i) field[i] = ROW(t->values[0], i)[1];
    if (!rate) return num_of(0);
    const num *series = taylor_section(t, t->values[0], 1);
    *rate = series[1];
    return series[0];
}

section_form section_linearise(engine *e, const bundle *b, num time) {
    taylor *t = &e->t;
    section_form form = {.pivot = e->form_pivot, .gradient = e->form_gradient, .coefficients = e->form_coefficients};
    for (int i = 0; i < e->n; ++i) form.pivot[i] = num_mid(b->hull[i]);
    taylor_seed(t, t->values[0], b->hull, time, t->parameters, false);
    taylor_seed(t, t->values[1], form.pivot, time, t->parameters, false);
    num direct = *taylor_section(t, t->values[0], 0);
    form.at_pivot = *taylor_section(t, t->values[1], 0);
    taylor_slopes(t, &e->problem->section, t->values[0], t->values[1], (directions){e->n, NULL}, form.gradient);
    form.rest = num_add(form.at_pivot, bundle_functional(&e->w, b, form.gradient, form.pivot, form.coefficients));
    form.range = form.rest;
    for (int j = 0; j < b->generators; ++j) form.range = num_add(form.range, num_mul(form.coefficients[j], b->initial[j]));
    form.range = num_meet(form.range, direct);
    return form;
}

static num section_range(engine *e, const bundle *b, num time) {
    const cg_problem *p = e->problem;
    if (p->section_index >= 0) return num_sub(b->hull[p->section_index], num_load(p->level));
    return section_linearise(e, b, time).range;
}

/* The section's sign at the corner of the set towards which its linear form rises, or falls. */
static real corner_side(engine *e, const section_form *form, bool rising) {
    const bundle *b = e->set.part;
    int n = e->n;
    num *ends = e->vector[0], *corner = e->vector[1];
    for (int j = 0; j < b->generators; ++j) {
        mask upper = num_negative(num_mid(form->coefficients[j])) ^ mask_of(rising);
        ends[j] = num_select(upper, num_upper(b->initial[j]), num_lower(b->initial[j]));
    }
    matrix_product(&e->w.algebra, INTERVALS, corner, b->centre, b->basis, b->generators, ends, 0, 1);
    matrix_product(&e->w.algebra, INTERVALS, corner, corner, b->frame[0], n, b->error[0], 0, 1);
    taylor_seed(&e->t, e->t.values[0], corner, *e->start_time, e->t.parameters, false);
    return sign_of(*taylor_section(&e->t, e->t.values[0], 0));
}

/* A set that meets the section has its first crossing skipped, so an overestimated range must not pass
 * for a meeting. The set is connected: it does meet the section, to within rounding, unless the signs
 * at three of its points agree. A record is only an enclosure, and has no points to try. */
void section_start(engine *e, mask fresh) {
    num value = section_range(e, e->set.part, *e->start_time);
    mask meets = fresh & ~num_nonzero(value);
    *e->section_value = num_select(fresh, value, *e->section_value);
    e->now.side = real_select(fresh, sign_of(value), e->now.side);
    if (!e->problem->curved_section || e->batch->form == CG_RECORD || !any(meets)) return;
    section_form form = section_linearise(e, e->set.part, *e->start_time);
    real side = sign_of(form.at_pivot);
    mask agree = (corner_side(e, &form, true) == side) & (corner_side(e, &form, false) == side);
    e->now.leaning = real_select(meets & agree, side, e->now.leaning);
}

/* Returns the section's range over the step. Where that holds zero, sets `rate`. */
static num look_at_step(engine *e) {
    const cg_problem *p = e->problem;
    int index = p->section_index;
    num span = step_span(e), time = step_time(e, span), *field = e->vector[0], *contact = e->vector[1];
    if (index < 0) {
        num range = section_rates(e, e->enclosure, time, field, &e->rate);
        return num_meet(range, num_horner(e->rate, span, *e->section_value));
    }
    num level = num_load(p->level), range = num_sub(e->enclosure[index], level);
    mask touches = ~num_nonzero(range);
    if (any(touches)) {
        nums_copy(contact, e->enclosure, (size_t)e->n);
        contact[index] = num_select(touches, num_meet(contact[index], level), contact[index]);
        section_rates(e, contact, time, field, &e->rate);
    }
    return range;
}

/* Whether the open window would end in a crossing that counts. One that is open at the start, when
 * the set has no side yet, does not. */
static mask counts(const engine *e, const progress *p) {
    double wanted = e->problem->direction;
    return (p->side != 0) & (p->window == -p->side) & (p->window * wanted >= 0);
}

mask section_watch(engine *e) {
    e->rate = num_of(0); /* an earlier set may have left a NaN */
    for (int halvings = 0;; ++halvings) {
        e->step_side = sign_of(look_at_step(e));
        real way = sign_of(e->rate);
        mask touches = e->step_side == 0, doubt = touches & ((way == 0) | (way == -e->now.window));
        if (!any(doubt) || fpu_faults()) {
            e->next.window = real_select(touches, way, e->now.window);
            return touches & counts(e, &e->next) & (e->now.count + 1 == (double)e->problem->iterates);
        }
        engine_fail(e, doubt & mask_of(halvings == MAX_HALVINGS), CG_NOT_TRANSVERSAL);
        step_halve(e, doubt, CG_NOT_TRANSVERSAL);
        if (any(e->failure != 0)) return mask_of(false);
    }
}

mask section_update(engine *e) {
    progress *p = &e->next;
    *e->section_value = section_range(e, e->image.part, engine_time(e, num_of_real(e->end)));
    real side = real_select(e->step_side != 0, e->step_side, sign_of(*e->section_value));
    mask closes = side != 0, crossed = closes & (side == -p->side) & counts(e, p);
    /* If the set did not meet the section at the start after all, this crossing would count. */
    mask skipped = closes & (p->side == 0) & (side == -p->leaning) & (side * (double)e->problem->direction >= 0);
    engine_fail(e, skipped, CG_START_UNDECIDED);
    p->count += real_select(crossed, real_of(1), real_of(0));
    p->deadline = real_select(crossed, e->end + e->problem->max_time, p->deadline);
    p->slices = real_select(closes & ~crossed, real_of(0), p->slices);
    p->window = real_select(closes, real_of(0), p->window);
    p->side = real_select(closes, side, p->side);
    return crossed & (p->count == (double)e->problem->iterates);
}

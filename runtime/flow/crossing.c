/* Finds when, within a step, solutions cross the section.
 *
 * Everything here is a statement about the solutions that cross within the times at hand. Each of
 * them satisfies s(y) + g d = 0, where y is its position at the middle time, d its delay from then,
 * and g an average of the section's rate. A lane in which that is impossible is dropped. */
#include "engine.h"

#define SLICES_PER_STEP 4.0
enum { MAX_NEWTON_STEPS = 1200 };

/* Times of the step, with the solutions, the field and the section's rate over them. */
typedef struct {
    mask alive;
    num times, rate, *box, *field;
} stretch;

/* Meets *a with b in the living lanes, and drops those where nothing is left. */
static void narrow(stretch *s, num *a, num b) {
    num both = num_meet(*a, b);
    s->alive &= ~num_empty(both);
    *a = num_select(s->alive, both, *a);
}

/* Cuts the image down to the part where the section takes a value in `target`, by solving the
 * section's linear form for each of its larger terms. */
static void cut_image(engine *e, stretch *s, const section_form *form, num target) {
    bundle *b = e->image.part;
    num *terms = e->vector[0], *hull = e->vector[1];
    for (int j = 0; j < b->generators; ++j) terms[j] = num_mul(form->coefficients[j], b->initial[j]);
    real least = num_width_size(form->range) - 4;
    for (int j = 0; j < b->generators; ++j) {
        mask useful = num_nonzero(form->coefficients[j]) & (num_width_size(terms[j]) > least);
        if (!any(useful)) continue;
        num wanted = num_sub(target, form->rest);
        for (int l = 0; l < b->generators; ++l)
            if (l != j) wanted = num_sub(wanted, terms[l]);
        narrow(s, terms + j, num_select(useful, wanted, terms[j]));
        num solved = num_div(terms[j], num_select(useful, form->coefficients[j], num_of(1)));
        narrow(s, b->initial + j, num_select(useful, solved, b->initial[j]));
    }
    nums_copy(hull, b->hull, (size_t)e->n);
    bundle_enclose(&e->w, b);
    for (int i = 0; i < e->n; ++i) {
        narrow(s, hull + i, b->hull[i]);
        b->hull[i] = hull[i];
    }
}

/* Moves the set to the middle of the stretch, and narrows the stretch by an interval Newton step.
 * The box, the field and the rate go on covering the old times. */
static landing probe(engine *e, stretch *s, bool cut) {
    int n = e->n;
    num middle = num_mid(s->times), delay = num_sub(s->times, middle), rate, *field = e->vector[0];
    evaluate_state(e, &e->step, middle, &e->map);
    apply_state(e, e->image.part, &e->map);
    section_form form = section_linearise(e, e->image.part, step_time(e, middle));
    if (cut) cut_image(e, s, &form, num_neg(num_mul(s->rate, delay)));

    const num *hull = e->image.part->hull;
    for (int i = 0; i < n; ++i) narrow(s, s->box + i, num_add(hull[i], num_mul(s->field[i], delay)));
    section_rates(e, s->box, step_time(e, s->times), field, &rate);
    for (int i = 0; i < n; ++i) narrow(s, s->field + i, field[i]);
    narrow(s, &s->rate, rate);

    num value = form.range;
    narrow(s, &value, num_neg(num_mul(s->rate, delay)));
    mask monotone = num_nonzero(s->rate);
    num newton = num_neg(num_div(value, num_select(monotone, s->rate, num_of(1))));
    narrow(s, &delay, num_select(monotone, newton, delay));
    /* A solution crosses once at most, so its side at the middle tells which half holds the crossing. */
    real ahead = sign_of(form.range) * e->next.window;
    num half = num_hull(num_of(0), num_select(ahead > 0, num_lower(delay), num_upper(delay)));
    narrow(s, &delay, num_select(ahead != 0, half, delay));
    narrow(s, &s->times, num_add(middle, delay));
    return (landing){form, s->field, NULL, delay, s->rate, s->times};
}

static void copy_stretch(const engine *e, stretch *out, const stretch *in, mask where) {
    out->alive = (where & in->alive) | (~where & out->alive);
    out->times = num_select(where, in->times, out->times);
    out->rate = num_select(where, in->rate, out->rate);
    nums_blend(out->box, where, in->box, (size_t)e->n);
    nums_blend(out->field, where, in->field, (size_t)e->n);
}

/* Narrows the stretch for as long as that pays. */
static void locate(engine *e, stretch *whole, stretch *part) {
    mask open = whole->alive;
    for (int round = 0; round < MAX_NEWTON_STEPS && any(open) && !fpu_faults(); ++round) {
        real before = num_width_size(whole->times);
        copy_stretch(e, part, whole, mask_of(true));
        probe(e, part, false);
        copy_stretch(e, whole, part, open);
        open &= whole->alive & (num_width_size(whole->times) < before - 0.9);
    }
}

/* A thick set crosses over a good part of the step. Each slice of those times gets its own linear
 * model, on just the part of the set that crosses then. */
void gather_crossings(engine *e, mask where) {
    int n = e->n;
    stretch whole = {where, step_span(e), e->rate, e->vector[4], e->vector[5]};
    stretch part = {where, whole.times, whole.rate, e->vector[6], e->vector[7]};
    nums_copy(whole.box, e->enclosure, (size_t)n);
    section_rates(e, whole.box, step_time(e, whole.times), whole.field, &whole.rate);
    locate(e, &whole, &part);

    real count = slice_count(e, whole.times, SLICES_PER_STEP);
    for (int slice = 0; any(whole.alive & (count > (double)slice)) && !fpu_faults(); ++slice) {
        copy_stretch(e, &part, &whole, mask_of(true));
        part.alive &= count > (double)slice;
        part.times = slice_of(whole.times, slice, count);
        landing l = probe(e, &part, true);
        l.box = part.box;
        if (any(part.alive)) gather_landing(e, part.alive, &l);
    }
}

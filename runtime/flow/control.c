/* The choice of tolerance, order and step. Nothing here bears on soundness, and all sizes are
 * base-2 logarithms.
 *
 * A step adds an error of second order in the width of the set whatever its length and order: the
 * noise. Truncation is kept well below the noise, coordinate by coordinate, and no further. So a wide
 * set moves at a low order, and only a thin one pays for every bit. */
#include "engine.h"

#define BELOW_NOISE 6.0
#define THIN 36.0 /* a set this far below its own size is widened mainly by rounding */
#define LOWEST_ORDER 6.0
#define FIXED_DECAY 5.0 /* at a low fixed order too, a wide set need not pay for every bit */
#define LEAST_SCALE (-900.0)

/* The size of the largest coefficient k. */
static real coefficient_size(const engine *e, int k) {
    int stride = e->t.stride;
    num all = ROW(e->step.box, 0)[k];
    for (int i = 1; i < e->n; ++i) all = num_hull(all, ROW(e->step.box, i)[k]);
    return num_size(all);
}

/* The size of the set's magnitude, and of its width. */
static real set_scale(const engine *e, real *width) {
    const num *hull = e->set.part[0].hull;
    num all = hull[0];
    *width = num_width_size(hull[0]);
    for (int i = 1; i < e->n; ++i) all = num_hull(all, hull[i]), *width = real_max(*width, num_width_size(hull[i]));
    return real_max(num_size(all), real_of(LEAST_SCALE));
}

/* Sets `next_noise` from the step's map, and returns the largest. */
static real measure_noise(engine *e, real width) {
    const bundle *state = e->set.part;
    int n = e->n;
    num *reach = e->vector[0], *noise = e->vector[1], *rest = e->w.rest;
    for (int j = 0; j < e->generators; ++j)
        reach[j] = j < n ? num_sub(state->hull[j], e->step.pivot[j]) : state->initial[j];
    for (int i = 0; i < n * e->generators; ++i) rest[i] = num_sub(e->map.matrix[i], num_mid(e->map.matrix[i]));
    matrix_product(&e->w.algebra, INTERVALS, noise, e->drift, rest, e->generators, reach, n, 1);
    real loudest = real_of(SIZE_OF_ZERO);
    for (int i = 0; i < n; ++i) loudest = real_max(loudest, e->next_noise[i] = num_width_size(noise[i]));
    for (int i = 0; i < n; ++i) {
        /* An error is negligible too if it is far below both the loudest and the coordinate's width. */
        real negligible = real_min(loudest - 8, num_width_size(state->hull[i]) - 16);
        /* A set that is exploding must not loosen its own tolerance without end. */
        e->next_noise[i] = real_min(real_max(e->next_noise[i], negligible), width - 6);
    }
    return loudest;
}

/* The derivative of a step on a box overestimates, by a share that grows with the step, and more so
 * if the field is no polynomial. That counts once the noise nears the width of the set, and for the
 * derivatives of any set that is more than a point. Returns by how much to shorten the steps for it. */
static real extra_decay(const engine *e, real scale, real width, real loudest) {
    /* The damped modes of a PDE are always about as wide as their noise, which then warns of nothing. */
    if (e->problem->modes) return real_of(0);
    real extra = real_min(real_max(0.25 * (loudest - width + 13), real_of(0)), real_of(2.5));
    mask thick = (width > scale - THIN) | (e->now.broad != 0);
    mask spread = mask_of(e->degree > 0) & thick & (e->jet_bits < e->problem->precision - 1.0);
    return real_select(spread, real_max(extra, real_of(e->polynomial ? 1.3 : 2.4)), extra);
}

static real whole_between(real x, double least, real most) {
    return real_from_whole(real_to_whole(real_min(real_max(x, real_of(least)), most)));
}

/* Each term of a step is to be `decay` bits below the one before, and the orders follow from that. */
void control_learn(engine *e) {
    const cg_problem *p = e->problem;
    int stride = e->t.stride;
    real width, scale = set_scale(e, &width), loudest = measure_noise(e, width), needed = real_of(0);
    if (p->fixed_order) return;
    mask curved = mask_of(false);
    for (int i = 0; i < e->n; ++i) {
        mask bends = num_size(num_hull(ROW(e->step.box, i)[2], ROW(e->step.box, i)[3])) > SIZE_OF_ZERO;
        needed = real_select(bends, real_max(needed, scale - e->next_noise[i] + BELOW_NOISE), needed);
        curved |= bends;
    }
    progress *next = &e->next;
    needed = real_select(curved, real_min(needed, real_of(p->bits)), real_of(p->bits));
    next->decay = (double)p->bits / p->max_order + extra_decay(e, scale, width, loudest);
    next->order = whole_between(needed / next->decay, LOWEST_ORDER, real_of(p->max_order));
    next->jet_order = whole_between(e->jet_bits / next->decay + 0.5 * e->degree, 4, next->order);
}

/* Towards a singular time the steps may shrink too slowly to vanish in any time that one would wait. Then
 * each doubling of their number gains less than the one before. Returns the lanes where that goes on. */
static mask converges(engine *e, real left) {
    progress *p = &e->next;
    p->steps += 1;
    mask doubled = (p->steps >= 1024) & (((mask)p->steps & ((INT64_C(1) << 52) - 1)) == 0);
    real gain = e->end - p->mark;
    p->stalls = real_select(doubled, real_select(gain < p->gain, p->stalls + 1, real_of(0)), p->stalls);
    p->gain = real_select(doubled, gain, p->gain);
    p->mark = real_select(doubled, e->end, p->mark);
    return (p->stalls > 3) & (left > 32 * p->gain);
}

/* An enclosure can explode without ever overflowing: the wider it gets, the shorter its steps. A step is
 * hopeless if the set has no correct digit, is loud with noise, has slowed down, and has far to go. */
void control_give_up(engine *e, real left) {
    real width, scale = set_scale(e, &width), loudest = real_of(SIZE_OF_ZERO);
    for (int i = 0; i < e->n; ++i) loudest = real_max(loudest, e->next_noise[i]);
    mask slow = (e->h < 0x1p-5 * e->now.longest) & (e->h < 0x1p-16 * left);
    e->next.longest = real_max(e->now.longest, e->h);
    e->next.crawl = real_select(slow & (width > scale - 2) & (loudest > width - 14), e->now.crawl + 1, real_of(0));
    engine_fail(e, (e->next.crawl > 1024) | converges(e, left), CG_STEP_VANISHES);
}

/* A wide set learns its noise from a short expansion, so that its first step is cheap too. */
void control_start(engine *e, mask fresh, real limit) {
    const cg_problem *p = e->problem;
    real width, scale = set_scale(e, &width);
    e->now.order = real_select(fresh, real_of(p->max_order), e->now.order);
    e->now.jet_order = real_select(fresh, real_of(p->max_order), e->now.jet_order);
    real decay = real_min(real_of((double)p->bits / p->max_order), real_of(p->fixed_order ? FIXED_DECAY : p->bits));
    e->now.decay = real_select(fresh, decay, e->now.decay);
    e->now.bias = real_select(fresh, real_of(-0.4), e->now.bias);
    e->now.last_step = real_select(fresh, real_size(limit), e->now.last_step);
    e->now.broad = real_select(fresh & (width > scale - p->precision + 8.0), real_of(1), e->now.broad);
    for (int i = 0; i < e->n; ++i) e->noise[i] = real_select(fresh, real_of(SIZE_OF_ZERO), e->noise[i]);

    mask wide = fresh & (width > scale - 0.4 * p->bits);
    if (p->fixed_order || !any(wide)) return;
    expand_box(e, &e->step, e->set.part[0].hull, step_time(e, num_of(0)), real_of(4), p->backward);
    real speed = coefficient_size(e, 1), step = real_size(limit);
    for (int k = 2; k <= 4; ++k) step = real_min(step, (speed - coefficient_size(e, k)) / (k - 1.0) - 4);
    expand_centre(e, &e->step, real_of(4), mask_of(false));
    evaluate_state(e, &e->step, num_of_size(step), &e->map);
    nums_clear(e->drift, (size_t)e->n);
    e->jet_bits = scale - width + BELOW_NOISE;
    control_learn(e);
    e->now.order = real_select(wide, e->next.order, e->now.order);
    e->now.jet_order = real_select(wide, e->next.order, e->now.jet_order);
    e->now.decay = real_select(wide, e->next.decay, e->now.decay);
    for (int i = 0; i < e->n; ++i) e->noise[i] = real_select(wide, e->next_noise[i], e->noise[i]);
}

/* Sets the tolerances, and returns the size of a step to try. `estimate` is the size at which the
 * last terms on the box meet the tolerances; the lane's bias corrects it by past experience. */
real control_plan(engine *e, real limit, real *estimate) {
    const cg_problem *p = e->problem;
    const expansion *x = &e->step;
    int n = e->n, stride = e->t.stride;
    num *last = e->vector[0], *before = e->vector[1], all = num_of(0);
    for (int i = 0; i < n; ++i) {
        const num *row = ROW(x->box, i);
        last[i] = row[x->state.lowest], before[i] = row[x->state.lowest - 1];
        for (int k = x->state.lowest + 1; k < x->state.top; ++k) {
            last[i] = num_select(x->state.order >= (double)k, row[k], last[i]);
            before[i] = num_select(x->state.order >= (double)k, row[k - 1], before[i]);
        }
        all = num_hull(all, last[i]);
    }

    /* The scale is that of the state, or of its motion in one step if it starts near zero. */
    real longest = real_min(e->now.last_step + 3, real_size(limit) + 3), top = num_size(all);
    real scale = real_max(coefficient_size(e, 0), real_of(LEAST_SCALE));
    for (int k = 1; k <= 2 && k < x->state.lowest; ++k) {
        real size = coefficient_size(e, k), step = (size - (double)p->bits - top) / (x->state.order - (double)k);
        scale = real_max(scale, size + (double)k * real_min(step, longest - 3));
    }

    real step = longest, inverse = 1 / x->state.order, inverse_before = 1 / real_max(x->state.order - 1, real_of(1));
    for (int i = 0; i < n; ++i) {
        real tolerance = p->has_tolerance ? p->tolerance_size + real_max(scale, real_of(0))
                                          : real_max(scale - (double)p->bits, real_min(e->noise[i] - BELOW_NOISE, scale - e->now.decay * x->state.order));
        e->tolerance[i] = tolerance;
        step = real_min(step, (tolerance - num_size(last[i])) * inverse);
        step = real_min(step, real_select(x->state.order > 3, (tolerance - num_size(before[i])) * inverse_before + 0.3, step));
    }
    *estimate = step;
    return step + e->now.bias;
}

/* The least order above which the terms on the whole box are narrow enough. */
real control_slope_order(const engine *e, mask *thin) {
    const expansion *x = &e->step;
    int stride = e->t.stride;
    real width, step = real_size(e->h), scale = set_scale(e, &width), order = x->state.order;
    *thin = (width < scale - THIN) & mask_of(!e->problem->carried_count && !e->problem->input_count);
    mask open = mask_of(true), was_narrow = mask_of(false);
    for (int k = FINE_ORDER + 1; k < x->state.top && any(open); ++k) {
        mask narrow = mask_of(true);
        for (int i = 0; i < e->n; ++i) narrow &= num_width_size(ROW(x->box, i)[k]) + (double)k * step < e->tolerance[i];
        mask found = open & narrow & was_narrow & (x->state.order >= (double)k);
        order = real_select(found, real_of(k - 2), order);
        open &= ~found;
        was_narrow = narrow;
    }
    return order;
}

/* The tolerance for a column of the jet, given its values at the end of the step. */
real control_jet_tolerance(const engine *e, const num *values, real *bits) {
    const cg_problem *p = e->problem;
    real size = real_of(0), width = real_of(SIZE_OF_ZERO);
    for (int i = 0; i < e->n; ++i)
        size = real_max(size, num_size(values[i])), width = real_max(width, num_width_size(values[i]));
    if (p->has_tolerance) return size + p->tolerance_size + 6;
    real tolerance = real_max(size - (double)p->bits, real_min(width, size - 6) - BELOW_NOISE);
    *bits = real_max(*bits, size - tolerance);
    return tolerance;
}

/* Self-consistent bounds for the higher modes of a dissipative PDE (tail.h).
 *
 * While a solution stays in the guess, each higher mode obeys a' = rate (a - b) with a negative rate and
 * b in the mode's target, and the leading modes obey the inclusion. If the bounds that follow lie in the
 * interior of the guess, then no solution of any Galerkin system leaves it during the step. */
#include "../flow/engine.h"

enum { MAX_SWEEPS = 24, ROW_RATE = 0, ROW_SCALE, ROW_TAIL_PAIRS, ROW_WEIGHTS };
#define LEAST_PAD (-300.0)
#define LARGEST_GUESS 100.0 /* beyond this size a guess is given up, so that it does not overflow */
#define LEAST_DECAY (-200.0)
#define SHORTEST_STEP (-20.0) /* the size of rate times step at which a shorter step will not help */

static const cell *table_row(const engine *e, int k) {
    return (const cell *)e->problem->mode_table + (size_t)(k - 1) * (size_t)(ROW_WEIGHTS + 3 * e->problem->modes);
}

static num *tail_of(const engine *e, const lohner_set *set) { return set->numbers + e->set_length - e->tail.length; }

void tail_layout(engine *e, arena *a) {
    int modes = e->problem->modes;
    if (!modes) return;
    e->tail.length = modes - e->n + 1;
    e->tail.guess = TAKE(a, num, modes + 1);
    e->tail.targets = TAKE(a, num, 2 * modes + 2);
    e->tail.decays = TAKE(a, num, 2 * modes + 2);
    e->tail.plain = TAKE(a, num, e->n);
}

void tail_load(const engine *e, lohner_set *set, const cell *cells) {
    num *tail = tail_of(e, set);
    for (int j = 0; j < e->tail.length; ++j) tail[j] = num_load(cells + j);
    tail[e->tail.length - 1] = num_ball(tail[e->tail.length - 1]);
}

/* Encloses the quadratic term of equation k on the guess, times the row's scale. */
static num quadratic(const engine *e, int k) {
    int modes = e->problem->modes;
    const cell *row = table_row(e, k), *sums = row + ROW_WEIGHTS, *differences = sums + modes, *mixed = differences + modes;
    const num *a = e->tail.guess; /* a[n - 1] is mode n */
    num sum = num_of(0), bound = a[modes], spill = num_mul(num_load(row + ROW_TAIL_PAIRS), bound);
    for (int n = k > modes ? k - modes : 1; 2 * n <= k; ++n)
        sum = num_add(sum, num_mul(num_load(sums + n - 1), 2 * n < k ? num_mul(a[n - 1], a[k - n - 1]) : num_sqr(a[n - 1])));
    for (int n = 1; n + k <= modes; ++n)
        sum = num_add(sum, num_mul(num_load(differences + n - 1), num_mul(a[n - 1], a[n + k - 1])));
    for (int n = k > modes ? 1 : modes + 1 - k; n <= modes; ++n)
        spill = num_add(spill, num_mul(num_load(mixed + n - 1), num_ball(a[n - 1])));
    return num_mul(num_load(row + ROW_SCALE), num_add(sum, num_mul(spill, bound)));
}

/* Encloses exp(rate t) for a row. */
static num decay(const engine *e, int k, num t) {
    num power = num_mul(num_load(table_row(e, k) + ROW_RATE), t), least = num_of(LEAST_DECAY);
    mask slow = num_positive(num_sub(power, least));
    power = num_select(slow, power, num_upper(num_hull(power, least)));
    num value = num_exp(power);
    return num_select(slow, value, num_hull(value, num_of(0)));
}

/* Encloses mode k, or q^k times it if k > M, at the times for which its decay is given. By comparison, it
 * lies below the solution that starts at the top and is drawn to the top, and likewise above. The last row
 * stands for all later modes, whose decay is faster: any factor down to 0. */
static num follow(const engine *e, int k, num factor) {
    int modes = e->problem->modes;
    num start = tail_of(e, &e->set)[(k > modes ? modes : k - 1) - e->n], target = e->tail.targets[k];
    if (k > 2 * modes) factor = num_hull(factor, num_of(0));
    num low = num_add(num_lower(target), num_mul(num_sub(num_lower(start), num_lower(target)), factor));
    num high = num_add(num_upper(target), num_mul(num_sub(num_upper(start), num_upper(target)), factor));
    return num_hull(low, high);
}

void tail_at(const engine *e, num *out, num t) {
    int modes = e->problem->modes;
    num bound = num_of(0);
    for (int k = e->n + 1; k <= 2 * modes + 1; ++k) {
        num range = follow(e, k, decay(e, k, t));
        if (k <= modes) out[k - 1 - e->n] = range;
        else bound = num_hull(bound, range);
    }
    out[modes - e->n] = num_ball(bound);
}

void tail_advance(engine *e, lohner_set *out, num t) { tail_at(e, tail_of(e, out), t); }

static void guess_state(engine *e, const num *leading) {
    nums_copy(e->tail.guess, leading, (size_t)e->n);
    nums_copy(e->tail.guess + e->n, tail_of(e, &e->set), (size_t)e->tail.length);
}

void tail_begin(engine *e) {
    guess_state(e, e->set.part[0].hull);
    for (int i = 0; i < e->n; ++i) {
        int input = e->problem->inputs[i];
        e->t.parameters[input] = e->box_parameters[input] = e->centre_parameters[input] = num_mid(quadratic(e, i + 1));
    }
}

/* Makes room in a guess for a range that is not in its interior. Returns the lanes where it was not. */
static mask make_room(num *guess, num range) {
    mask outside = ~num_interior(range, *guess);
    real pad = real_max(real_max(num_width_size(range) - 5, num_size(range) - 48), real_of(LEAST_PAD));
    num wider = num_hull(*guess, num_add(range, num_ball(num_of_size(pad))));
    *guess = num_select(outside & (num_size(wider) < LARGEST_GUESS), wider, *guess);
    return outside;
}

/* Finds the targets and the inputs on the guess, and widens it where it is too small. In the lanes that are
 * not returned it has not changed, so there they all hold for the whole of it. */
static mask sweep(engine *e) {
    tail_step *tail = &e->tail;
    int n = e->n, modes = e->problem->modes;
    num bound = num_of(0), push = num_of(0);
    mask changed = mask_of(false);
    for (int k = n + 1; k <= 2 * modes + 1; ++k) {
        tail->targets[k] = quadratic(e, k);
        num range = follow(e, k, tail->decays[k]);
        if (k <= modes) changed |= make_room(tail->guess + k - 1, range);
        else bound = num_hull(bound, range);
    }
    changed |= make_room(tail->guess + modes, num_ball(bound));
    tail->guess[modes] = num_ball(tail->guess[modes]);
    for (int i = 0; i < n; ++i) {
        int input = e->problem->inputs[i];
        e->t.parameters[input] = num_hull(quadratic(e, i + 1), e->box_parameters[input]);
        push = num_hull(push, num_sub(e->t.parameters[input], e->box_parameters[input]));
    }
    /* Only an estimate of the drift. tail_widen checks the real one. */
    push = num_ball(num_mul(push, num_of_real(1.5 * e->h)));
    for (int i = 0; i < n; ++i) changed |= make_room(tail->guess + i, num_add(tail->plain[i], push));
    return changed;
}

mask tail_widen(engine *e) {
    tail_step *tail = &e->tail;
    int n = e->n;
    nums_copy(tail->plain, e->enclosure, (size_t)n);
    guess_state(e, e->enclosure);
    for (int i = 0; i < n; ++i) make_room(tail->guess + i, tail->plain[i]);
    for (int k = n + 1; k <= 2 * e->problem->modes + 1; ++k) tail->decays[k] = decay(e, k, step_span(e));
    mask open = mask_of(true);
    for (int round = 0; round < MAX_SWEEPS && any(open) && !fpu_faults(); ++round) open = sweep(e);

    real reach = num_size(num_load(table_row(e, n + 1) + ROW_RATE)) + real_size(e->h);
    if (!fpu_faults()) engine_fail(e, open & (reach < SHORTEST_STEP), CG_TAIL_UNPROVED);
    if (all(open)) return ~open;
    mask inside = ~open & inputs_widen(e);
    for (int i = 0; i < n; ++i) inside &= num_interior(e->enclosure[i], tail->guess[i]);
    return inside;
}

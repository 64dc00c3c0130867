/* The parts of the exponential method, one by one, for tests/pde_probes.py. A majorant is its body, size and growth. */
#include "pde/step.h"

static const double *input;
static double *output;

static double take(void) { return *input++; }
static void give(double x) { *output++ = x; }

static const majorant *take_into(const step *s, majorant *f) {
    EACH(k, s->algebra.last + 1) f->body[k] = take();
    f->size = take(), f->growth = (int)take();
    return f;
}

static void give_majorant(const step *s, const majorant *f) {
    EACH(k, s->algebra.last + 1) give(f->body[k]);
    give(f->size), give(f->growth);
}

static void product(step *s) {
    const majorant *f = take_into(s, s->bounds.whole), *g = take_into(s, s->bounds.gap);
    majorant_clear(&s->algebra, &s->bounds.total);
    majorant_add_product(&s->algebra, &s->bounds.total, f, g);
    give_majorant(s, &s->bounds.total);
}

/* The table, with a column and a row for the tail. */
static void couplings(step *s) {
    const majorant *g = take_into(s, &s->bounds.total);
    int order = (int)take(), m = s->algebra.modes + 1;
    double corner = tail_couplings(&s->algebra, s->bounds.column, s->bounds.row, g, order);
    const double *line = plain_line(&s->algebra, g);
    EACH(k, m + 1) EACH(l, m + 1)
        give(k < m ? l < m ? coupling(&s->algebra, line, order, k, l) : s->bounds.column[k] : l < m ? s->bounds.row[l] : corner);
}

static void factor(step *s) {
    cg_product p = {.order = (int)take()};
    bound_factor(&s->bounds, &s->field, &s->bounds.total, &p, NULL, s->distances, input);
    give_majorant(s, &s->bounds.total);
}

static void speed(step *s) {
    double tail = take();
    give(tail_speed(s->equation, &s->algebra, 0, tail, take_into(s, &s->bounds.total)));
}

static void damp(step *s) {
    double h = take(), start = take();
    step_set_length(s, h);
    give(damped_tail(&s->damping, s->equation, &s->algebra, 0, start, take_into(s, &s->bounds.total)));
    EACH(i, s->cloud->n + 1) give(s->damping.decay[i]), give(s->damping.gain[i]), give(s->damping.mean[i]);
}

static void powers(step *s) {
    int n = s->resolvent.n;
    EACH(i, n) EACH(j, n) s->speeds[i] = 1, AT(s->bounds.slopes, i, j) = take();
    bool is_found = resolvent_find(&s->resolvent, s->bounds.slopes, s->speeds);
    EACH(i, n) EACH(j, n) give(is_found ? AT(s->resolvent.total, i, j) : -1);
}

static void range(step *s) {
    chebyshev_range r = chebyshev_over(between(input[0], input[1]));
    EACH(i, TERMS) give(r.centres[i]), give(r.radii[i]);
    (void)s;
}

/* For each entry: N(u) with its blur, and a row of DN(u) with its blur. */
static void rounded(step *s) {
    int n = s->cloud->n;
    coefficients_over(&s->coefficients, s->equation, num_of(0), 1);
    field_load(&s->field, grid_of(input, 0), 1, 1, s->equation->product_count);
    field_values(&s->field, s->path, 1, 1, real_of(0)), field_slopes(&s->field, s->slopes, 1, real_of(0));
    EACH(i, n) s->centre_sizes[i] = absolute(take());
    bounds_find(&s->bounds, &s->field, s->centre_sizes, s->distances, s->guesses);
    EACH(i, n) {
        give(AT(s->path, 0, i)), give(s->bounds.value_blur[i]);
        EACH(j, n) give(s->slopes[i * n + j]), give(AT(s->bounds.slope_blur, i, j));
    }
}

/* From a step, and for each entry a start and a series: how far the series misses the start, and its defect. */
static void defects(step *s) {
    const cloud *c = s->cloud;
    step_set_length(s, take()), coefficients_over(&s->coefficients, s->equation, num_of(0), s->h);
    s->width = cloud_width(c);
    EACH(i, c->n) {
        AT(c->columns, i, c->own) = take();
        EACH(k, TERMS) AT(s->series, k, i * s->width + c->own) = take();
    }
    step_find_defects(s);
    EACH(i, c->n) give(AT(s->misses, i, c->own)), give(AT(s->defects, i, c->own));
}

/* From a step, and for each row of the comparison system E(0), F and J: the largest error, and that at the end. */
static void comparison(step *s) {
    int rows = s->resolvent.n;
    step_set_length(s, take());
    EACH(i, rows) {
        AT(s->jumps, i, 0) = take(), AT(s->forces, i, 0) = take();
        EACH(j, rows) AT(s->bounds.slopes, i, j) = take();
    }
    if (!resolvent_find(&s->resolvent, s->bounds.slopes, s->damping.gain)) return;
    solve_comparison(s, s->over, false), finish_step(s);
    EACH(i, rows) give(AT(s->over, i, 0)), give(AT(s->end, i, 0));
}

/* From the last error and its margin, and a tail and its guess: whether a step with no N is accepted. */
static void inside(step *s) {
    int last = s->cloud->n - 1;
    step_set_length(s, 1), majorant_clear(&s->algebra, s->bounds.values);
    EACH(i, last) s->margins[i] = 1;
    AT(s->over, last, 0) = take(), s->margins[last] = take(), s->cloud->tails[0] = take(), s->guesses[0] = take();
    give(stays_inside(s));
}

/* A box is a segment, and a step with no errors sends it to the sum of its entries: that sum, and the new error. */
static void moved(step *s) {
    cloud *c = (cloud *)s->cloud;
    reading r = {s->pushes, s->right, s->tails};
    s->width = cloud_width(c), AT(c->merged, 0, 0) = 1;
    add_box(c, c->merged, NEVER);
    EACH(i, c->n) AT(frame_of(c, 0), i, 0) = take(), AT(s->series, 0, i) = 1;
    spread_from(c, c->spread, 0), step_read(s, &r, num_of(1), true), cloud_move(c, &r);
    give(AT(frame_of(c, 0), 0, 0)), give(AT(errors_of(c, 1), 0, 0));
}

static void (*const probes[])(step *) = {product, couplings, factor, speed, damp, powers, range, rounded, defects, comparison, inside, moved};

static OPAQUE int run(const cg_pde_batch *batch, int which) {
    cloud c = {0};
    step s = {0};
    arena room = {NULL, 0};
    cloud_layout(&c, &room, batch), step_layout(&s, &room, batch, &c);
    size_t bytes = (size_t)room.used;
    char *block = calloc(1, bytes + ARENA_ALIGNMENT);
    room = (arena){block + (-(uintptr_t)block & (ARENA_ALIGNMENT - 1)), 0};
    cloud_layout(&c, &room, batch), step_layout(&s, &room, batch, &c);
    step_set_equation(&s, batch->equations);
    probes[which](&s);
    free(block);
    return fpu_faults();
}

/* Returns how many numbers it has written, or -1 after a fault. */
static int probe(const cg_pde_batch *batch, int which, const double *in, double *out) {
    fpu_state saved = fpu_enter(true);
    input = in, output = out;
    int faults = run(batch, which);
    fpu_leave(saved);
    return faults ? -1 : (int)(output - out);
}

EXPORT const void *cg_kernel(void) { return (const void *)probe; }

/* The Taylor series of a step, and the choice of its length.
 *
 * The last two coefficients estimate the radius of convergence, and the step is the share of it that
 * meets the tolerance. A series with gaps, as that of t^30 near 0, fools this estimate. So the first
 * step, and any that could be much longer than the last, must also satisfy the equation at two times. */
#include "integrator.h"

#define LEAST_SCALE (-900.0)
#define MOST_GROWTH 8.0
#define UNCHECKED_GROWTH 1.5
#define DEFECT_SLACK 10.0

void orbit_expand(orbit *o, expansion *x, const num *jet, num time, int order) {
    const cg_problem *p = o->problem;
    taylor *t = &o->t;
    int n = o->n, stride = t->stride;
    pass run = taylor_pass(t, order, false);
    taylor_seed(t, x->table, jet, time, t->parameters, false);
    taylor_values(t, x->table, &run);
    if (p->kind == CG_POINCARE_MAP) x->section = taylor_section(t, x->table, order);
    if (!p->jet.degree) return;
    if (p->jet.degree > 1) jets_seed(t, x->table, jet + n), jets_solve(t, &run);
    for (int m = 0; m < p->jet.count; ++m) {
        const num *rows = !m ? x->table : p->jet.degree > 1 ? t->jets[m] : t->tangents;
        if (rows == t->tangents) {
            taylor_seed_tangents(t, jets_directions(p), m - 1, jet + m * n);
            taylor_tangents(t, x->table, x->table, &run);
        }
        for (int i = 0; i < n; ++i) nums_copy(ROW(x->rows, m * n + i), ROW(rows, i), (size_t)order + 1);
    }
}

/* The size of the largest of `count` numbers that lie `pitch` apart. */
INLINE double largest_size(const num *a, int count, int pitch) {
#if CG_LIMBS
    double size = SIZE_OF_ZERO;
    for (int i = 0; i < count; ++i) size = larger(size, size_of(a[(size_t)i * (size_t)pitch]));
    return size;
#else
    double largest = __builtin_fabs(*a);
    for (int i = 1; i < count; ++i) largest = larger(largest, __builtin_fabs(a[(size_t)i * (size_t)pitch]));
    return size_of(largest);
#endif
}

/* Errors in a monomial's vector are relative to it, down to this size. The later ones start as zero. */
INLINE double least_scale(const orbit *o, int m) { return m > o->n || o->problem->has_tolerance ? 0 : LEAST_SCALE; }

/* The size of the step that some rows allow. */
INLINE double allowed_step(const orbit *o, const num *rows, int count, double least) {
    int stride = o->t.stride, top = o->top;
    double scale = larger(largest_size(rows, count, stride), least), bits = o->problem->bits;
    double last = largest_size(rows + top, count, stride), before = largest_size(rows + top - 1, count, stride);
    double share = bits / (o->order + (top > o->order));
    double step = smaller((scale - last) * (1.0 / top), (scale - before) * (1.0 / (top - 1))) - share;
    if (__builtin_expect(o->elapsed > 0 && step > o->last_step - 3, 1)) return step;
    /* Near zero, errors are relative to the motion within the step. */
    for (int k = 1; 2 * k < top; ++k) {
        double size = largest_size(rows + k, count, stride);
        step = larger(step, smaller((size - bits - last) / (top - k), (size - bits - before) / (top - 1 - k)));
    }
    return step;
}

/* A series may run smoothly through a branch point, as that of sqrt(x^2) does, and on to the wrong branch.
 * The derivative of some root has a pole there, so a step keeps to half the radius of each such series. */
INLINE double branch_step(const orbit *o) {
    int stride = o->t.stride;
    double step = -SIZE_OF_ZERO;
    for (int j = 0; j < o->root_count; ++j) {
        const num *row = ROW(o->step.table, o->roots[j]);
        double scale = larger(size_of(*row), LEAST_SCALE);
        for (int k = o->top - 2; k < o->top; ++k) step = smaller(step, (scale - size_of(row[k])) / k - 1);
    }
    return step;
}

/* Whether the polynomials satisfy the equations at the time t of the step. */
static bool holds_at(orbit *o, double t) {
    const cg_problem *p = o->problem;
    int n = o->n, stride = o->t.stride;
    num at = num_of(p->backward ? -t : t), *defect = o->scratch;
    double step = size_of(at), slack = DEFECT_SLACK - p->bits;
    taylor_evaluate(&o->t, o->next, o->step.rows, o->length, 0, o->order, at);
    orbit_expand(o, &o->probe, o->next, orbit_time(o, at), 1);
    bool holds = true;
    for (int m = 0; m < p->jet.count; ++m) {
        const num *rows = ROW(o->step.rows, m * n);
        for (int i = 0; i < n; ++i)
            defect[i] = num_sub(taylor_rate(ROW(rows, i), o->order, at), ROW(o->probe.rows, m * n + i)[1]);
        double scale = larger(largest_size(rows, n, stride), largest_size(o->next + m * n, n, 1));
        holds &= largest_size(defect, n, 1) + step <= larger(scale, least_scale(o, m)) + slack;
    }
    if (p->kind == CG_POINCARE_MAP && p->section_index < 0) {
        taylor_evaluate(&o->t, defect, o->step.section, 1, 0, o->order, at);
        double scale = larger(larger(section_scale(o), size_of(*defect)), least_scale(o, 0));
        holds &= size_of(num_sub(*defect, *o->probe.section)) <= scale + slack;
    }
    return holds;
}

INLINE bool vanishes(const orbit *o, double h) { return h < larger(0x1p-50 * o->elapsed, 0x1p-1000); }

/* Halves h until the equations hold. If it vanishes, the last fault stays raised. */
static __attribute__((noinline)) double checked_step(orbit *o, double h) {
    if (fpu_faults()) return 0;
    while (!holds_at(o, h) || !holds_at(o, 0.6180339887 * h) || fpu_faults()) {
        if (vanishes(o, h /= 2)) return 0;
        fpu_clear();
    }
    return h;
}

double orbit_step_length(orbit *o, double limit) {
    const cg_problem *p = o->problem;
    int n = o->n, stride = o->t.stride;
    if (p->step > 0) {
        double h = smaller(p->step, p->max_step);
        return vanishes(o, h) ? 0 : smaller(h, limit);
    }
    double size = smaller(o->last_step + MOST_GROWTH, branch_step(o));
    for (int m = 0; m < p->jet.count; ++m)
        size = smaller(size, allowed_step(o, ROW(o->step.rows, m * n), n, least_scale(o, m)));
    if (p->kind == CG_POINCARE_MAP && p->section_index < 0)
        size = smaller(size, allowed_step(o, o->step.section, 1, larger(section_scale(o), least_scale(o, 0))));
    double h = smaller(real_of_size(real_of(size))[0], p->max_step);
    if (vanishes(o, h)) return 0;
    h = smaller(h, limit);
    if (o->elapsed == 0 || size > o->last_step + UNCHECKED_GROWTH) h = checked_step(o, h);
    o->last_step = real_size(real_of(h))[0];
    return h;
}

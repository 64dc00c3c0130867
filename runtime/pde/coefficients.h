/* The coefficients of N over a step, as polynomials in s with radii. */
#ifndef CG_PDE_COEFFICIENTS_H
#define CG_PDE_COEFFICIENTS_H

#include "../taylor/series.h"
#include "chebyshev.h"
#include "parameters.h"

enum { TIME_STRIDE = TERMS + 1 };

typedef struct {
    int terms;      /* of each polynomial */
    double *series; /* [coefficient][power] */
    double *radii, *sizes;
    linear_model *models; /* about the polynomials */
    double truncation; /* the largest part of a radius that a shorter step would remove, relatively */
    num *table;
} coefficients;

LOCAL void coefficients_layout(coefficients *c, arena *room, const cg_pde *e, int slots) {
    c->series = TAKE(room, double, e->term_count * TERMS);
    c->radii = TAKE(room, double, e->term_count), c->sizes = TAKE(room, double, e->term_count);
    c->models = TAKE(room, linear_model, e->term_count);
    c->table = TAKE(room, num, (double)slots * TIME_STRIDE);
}

/* The Taylor series in s of each coefficient, at each of these times. */
LOCAL void expand_in_time(const coefficients *c, const cg_program *p, num time, num half, int order) {
    int stride = TIME_STRIDE;
    nums_clear(c->table, (size_t)p->slot_count * TIME_STRIDE);
    EACH(j, p->number_count) *ROW(c->table, p->first_number + j) = num_load((const cell *)p->numbers + j);
    c->table[0] = time, c->table[1] = half;
    EACH(k, order + 1) value_run(p->code, p->length, c->table, stride, k);
}

/* By Taylor's theorem about the middle of the step. A coefficient that is not smooth raises a fault. */
LOCAL void coefficients_over(coefficients *c, const cg_pde *e, num start, double h) {
    const cg_program *p = &e->in_time;
    num half = num_div_int(num_of(h), 2);
    c->terms = p->output_count ? TERMS : 1, c->truncation = 0;
    if (p->output_count) expand_in_time(c, p, num_add(start, half), half, DEGREE);
    EACH(j, e->term_count) {
        c->radii[j] = c->sizes[j] = 0;
        EACH(k, c->terms) {
            num term = p->output_count ? c->table[p->outputs[j] * TIME_STRIDE + k] : num_load((const cell *)e->constants + j);
            c->sizes[j] += absolute(c->series[j * TERMS + k] = middle_of(term));
            c->radii[j] += radius_of(term);
        }
    }
    if (p->output_count) expand_in_time(c, p, num_add(start, between(0, h)), half, TERMS);
    EACH(j, e->term_count) {
        double remainder = p->output_count ? size_of(c->table[p->outputs[j] * TIME_STRIDE + TERMS]) : 0;
        c->truncation = larger(c->truncation, remainder / ((c->sizes[j] + c->radii[j]) * 0x1p-46 + 0x1p-60));
        c->radii[j] += remainder;
        c->sizes[j] += c->radii[j];
        c->models[j] = e->is_timed[j] ? (linear_model){c->radii[j], 0} : model_about(e, e->size + j, c->series[j * TERMS]);
    }
}

INLINE real coefficient_at(const coefficients *c, int j, real s) {
    real sum = real_of(c->series[j * TERMS + c->terms - 1]);
    for (int k = c->terms - 2; k >= 0; --k) sum = real_mul_add(sum, s, real_of(c->series[j * TERMS + k]));
    return sum;
}

#endif

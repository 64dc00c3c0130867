/* What the linear part does over a step. It enters through its exponential, so it limits no step. */
#ifndef CG_PDE_DAMPING_H
#define CG_PDE_DAMPING_H

#include "bounds.h"

/* If y' = ly + g, then |y(h)| <= decay |y(0)| + gain sup |g|. Over the step, |y| is at most
 * peak |y(0)| + gain sup |g|, and its mean at most mean |y(0)| + gain mean |g|.
 *
 * There is a place for each entry, and one for the tail of each unknown's directions. Then each unknown has one for each
 * mode from M + 1 to K, and one for all later modes. */
typedef struct { double *rates, *decay, *gain, *mean; } damping;

INLINE double peak_of(const damping *d, int i) { return larger(d->decay[i], 1); }
INLINE int later_place(const cg_pde *e, int unknown) { return e->size + e->unknown_count + unknown * (e->modes + 1); }

LOCAL void damping_layout(damping *d, arena *room, const cg_pde *e) {
    int count = padded(later_place(e, e->unknown_count));
    d->rates = TAKE(room, double, count), d->decay = TAKE(room, double, count);
    d->gain = TAKE(room, double, count), d->mean = TAKE(room, double, count);
}

/* e^x and its mean (e^x - 1)/x both grow with x, so the largest rates serve for all. */
LOCAL void damping_over(const damping *d, const cg_pde *e, double h) {
    EACH(i, e->size) d->rates[i] = upper_of(rate_of(e, e->entries[i].unknown, e->entries[i].number));
    EACH(c, e->unknown_count) {
        double *later = d->rates + later_place(e, c);
        EACH(k, e->modes) later[k] = upper_of(rate_of(e, c, e->modes + 1 + k));
        d->rates[e->size + c] = -e->unknowns[c].damping, later[e->modes] = -e->unknowns[c].far_damping;
    }
    EACH_VECTOR(i, later_place(e, e->unknown_count)) {
        real x = LANES_AT(d->rates + i) * h, decay = num_exp(num_of_real(real_max(x, real_of(-300)))).hi;
        mask is_small = real_abs(x) < 0x1p-40;
        num safe = num_of_real(real_select(is_small, real_of(1), x));
        real mean = real_select(is_small, real_max(decay, real_of(1)), num_div(num_expm1(safe), safe).hi);
        LANES_AT(d->decay + i) = decay, LANES_AT(d->mean + i) = mean, LANES_AT(d->gain + i) = mean * h;
    }
    EACH(c, e->unknown_count) {
        const cg_unknown *u = e->unknowns + c;
        if (!u->lower_order) continue;
        /* Here g may grow like k^lower_order. */
        num exponent = num_div(num_of(u->order - u->lower_order), num_of(u->order));
        d->gain[e->size + c] = upper_of(num_pow(num_of(smaller(u->damping * h, 1)), exponent)) / u->damping;
    }
}

/* The bound S on an unknown at the end of the step, given that at its start and a majorant of N over it. */
LOCAL double damped_tail(const damping *d, const cg_pde *e, const algebra *a, int unknown, double start,
                         const majorant *value) {
    const double *decay = d->decay + later_place(e, unknown), *gain = d->gain + later_place(e, unknown);
    double far = 2 * value->size * a->inverse_shape[a->last], tail = far / e->unknowns[unknown].far_damping;
    for (int j = 0, k = a->modes + 1; j <= a->modes; ++j, ++k)
        tail = larger(tail, decay[j] * start + gain[j] * (k <= a->last ? 2 * value->body[k] * a->inverse_shape[k] : far));
    return tail + FLOOR;
}

#endif

/* Polynomials in the time of a step, as Chebyshev series in s from -1 to 1. */
#ifndef CG_PDE_CHEBYSHEV_H
#define CG_PDE_CHEBYSHEV_H

#include "api.h"
#include "grid.h"

enum { DEGREE = CG_PDE_DEGREE, TERMS = DEGREE + 1 };

/* The longest chain is that of a defect's linear part: DEGREE + 1 roundings for the derivative, 2 to scale it, 1 for the
 * difference, and DEGREE + 2 for the series at a rounded node. */
#define SERIES_ERROR ((2 * DEGREE + 8) * ROUNDING)

/* The coefficient of T_j in the derivative of T_i. These add up to i^2, which bounds its slope. */
INLINE int derivative_term(int j, int i) { return j < i && (i - j) % 2 ? i * (j ? 2 : 1) : 0; }

/* Each T_i is within its radius of its centre. The radii also cover the rounding of a sum with the centres. */
typedef struct { double centres[TERMS], radii[TERMS]; } chebyshev_range;

/* On a part of [-1, 1], by 2 T_a T_b = T_(a+b) + T_(a-b) at its middle. */
LOCAL chebyshev_range chebyshev_over(num window) {
    chebyshev_range range;
    num values[TERMS] = {num_of(1), num_mid(window)};
    for (int i = 2; i < TERMS; ++i)
        values[i] = num_sub(num_mul_int(num_mul(values[i / 2], values[i - i / 2]), 2), values[i % 2]);
    EACH(i, TERMS) {
        range.centres[i] = middle_of(values[i]);
        range.radii[i] = smaller(i * i * radius_of(window), 2) + radius_of(values[i]) + SERIES_ERROR;
    }
    return range;
}

/* Encloses a series with interval coefficients, and its derivative by s. */
LOCAL void chebyshev_enclose(num *value, num *slope, const num *series, const chebyshev_range *range) {
    *value = *slope = num_of(0);
    EACH(j, TERMS) {
        num basis = num_meet(num_add(num_of(range->centres[j]), around_zero(range->radii[j])), around_zero(1));
        num term = num_of(0);
        for (int i = j + 1; i < TERMS; i += 2) term = num_add(term, num_mul_int(series[i], derivative_term(j, i)));
        *value = num_add(*value, num_mul(series[j], basis));
        *slope = num_add(*slope, num_mul(term, basis));
    }
}

#endif

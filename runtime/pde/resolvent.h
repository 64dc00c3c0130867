/* A bound on the sum of all powers of a non-negative matrix B.
 *
 * If S is above the sum of the first m powers, P above B^m, and PS <= rS for some r < 1, the sum is below S/(1 - r). */
#ifndef CG_PDE_RESOLVENT_H
#define CG_PDE_RESOLVENT_H

#include "grid.h"

enum { MOST_DOUBLINGS = 9 };

typedef struct {
    int n;
    grid total;    /* the bound */
    double radius; /* an estimate of the spectral radius, which only steers the steps */
    grid power, more;
} resolvent;

LOCAL void resolvent_layout(resolvent *r, arena *room, int n) {
    r->n = n, r->total = take_grid(room, n, n), r->power = take_grid(room, n, n), r->more = take_grid(room, n, n);
}

LOCAL void square_power(const resolvent *r) {
    multiply(r->more, NO_GRID, r->power, r->power, r->n, r->n, r->n);
    EACH_ENTRY(i, j, r->n, r->n) LANES(r->power, i, j) = LANES(r->more, i, j) + FLOOR;
}

/* B is the matrix, with each row times its weight. S starts far above FLOOR, so that P can fall below it. */
LOCAL bool resolvent_find(resolvent *r, grid matrix, const double *weights) {
    int n = r->n;
    EACH_ENTRY(i, j, n, n) {
        LANES(r->power, i, j) = weights[i] * LANES(matrix, i, j) + FLOOR;
        LANES(r->total, i, j) = LANES(r->power, i, j) + 0x1p-450;
    }
    EACH(i, n) AT(r->total, i, i) += 1;
    for (int doublings = 1; doublings <= MOST_DOUBLINGS; ++doublings) {
        double diagonal = 0;
        mask is_large = mask_of(false);
        square_power(r);
        multiply(r->more, NO_GRID, r->power, r->total, n, n, n);
        EACH(i, n) diagonal = larger(diagonal, AT(r->power, i, i));
        if (doublings <= 4) { /* later powers may be at the floor */
            r->radius = diagonal;
            EACH(k, doublings) r->radius = __builtin_sqrt(r->radius);
        }
        EACH_ENTRY(i, j, n, n)
            is_large |= ~(64 * LANES(r->more, i, j) <= LANES(r->total, i, j)) & (real_lane_numbers() < (double)(n - j));
        if (!any(is_large)) {
            EACH_ENTRY(i, j, n, n) LANES(r->total, i, j) *= 1 + 0x1p-6 + 0x1p-11; /* above 64/63 */
            return true;
        }
        if (!(diagonal < 1)) break;
        EACH_ENTRY(i, j, n, n) LANES(r->total, i, j) += LANES(r->more, i, j);
    }
    return false;
}

#endif

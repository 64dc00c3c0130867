/* The higher modes of a dissipative PDE. docs/pde.md proves what is used here.
 *
 * The engine's n variables are the leading modes, and input i is what the higher modes add to equation
 * i. The tail of a set is an interval for each mode up to M, and then [-S, S], which says that
 * |a_k| <= S q^-k for every k > M. */
#ifndef CG_TAIL_H
#define CG_TAIL_H

#include "../arithmetic/num.h"

typedef struct {
    int length;   /* of a set's tail; 0 for an ODE */
    num *guess;   /* a box for the leading modes over the step, and then a tail */
    num *targets; /* by row of the table: where the mode is drawn to, for all solutions in the guess */
    num *decays;  /* by row: exp(rate t) over the step */
    num *plain;   /* the enclosure of the leading modes under constant inputs */
} tail_step;

#endif

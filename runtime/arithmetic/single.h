/* For steppers that spread one set over the lanes: rows of doubles, and single intervals, which fill all lanes. */
#ifndef CG_SINGLE_H
#define CG_SINGLE_H

#include "num.h"

/* A vector at any place in a row. */
typedef double loose __attribute__((vector_size(8 * CG_LANES), aligned(8), may_alias));

INLINE double larger(double a, double b) { return a > b ? a : b; }
INLINE double size_of(num a) { return num_ball(a).hi[0]; }
INLINE double middle_of(num a) { return num_mid(a).hi[0]; }

#endif

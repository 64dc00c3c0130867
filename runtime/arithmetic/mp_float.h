/* Multiprecision floats, rounded to nearest, for exploring. Nothing here is a bound. */
#ifndef CG_MP_FLOAT_H
#define CG_MP_FLOAT_H

#include "mp_point.h"

typedef mp_point num;

#include "mp_num.h"

INLINE mask num_positive(num a) { return mask_of(a.sign > 0); }
INLINE mask num_negative(num a) { return mask_of(a.sign < 0); }

#endif

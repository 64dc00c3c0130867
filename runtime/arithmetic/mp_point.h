/* One multiprecision number as plain data. capdgen/native/cells.py reads and writes the same layout.
 *
 * Its value is sign * 0.limb * 2^(exponent - MP_BIAS). The last limb is the most significant and has its
 * top bit set, as in MPFR. Zero is all zero bytes, which the bias makes the smallest in exponent too. */
#ifndef CG_MP_POINT_H
#define CG_MP_POINT_H

#include "fpu.h"

#define MP_BIAS (1 << 28)
#define MP_RANGE (1 << 20) /* bounds exponent - MP_BIAS on both sides */

typedef struct {
    uint32_t exponent;
    int32_t sign; /* -1, 0 or 1 */
    uint64_t limb[CG_LIMBS];
} mp_point;

#endif

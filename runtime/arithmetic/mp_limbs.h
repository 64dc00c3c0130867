/* Integer arithmetic on limbs, written so that it unrolls when their number is a small constant. */
#ifndef CG_MP_LIMBS_H
#define CG_MP_LIMBS_H

#include "mp_kernel.h"

#define UNROLLED _Pragma("GCC unroll 12")
#define MOST_UNROLLED_LIMBS 5
#define MOST_SCANNED_LIMBS 8

/* Runs `call` with `limbs` equal to n, and returns. `unrolled` says that `limbs` is a small constant. */
#define LIMB_CASE(k, n, call) \
    if (k <= CG_LIMBS && n <= k) { const int limbs = k <= CG_LIMBS ? k : 1, unrolled = 1; call; return; }
#define WITH_LIMBS(n, call) \
    LIMB_CASE(1, n, call) LIMB_CASE(2, n, call) LIMB_CASE(3, n, call) LIMB_CASE(4, n, call) LIMB_CASE(5, n, call) \
    if (CG_LIMBS > MOST_UNROLLED_LIMBS) { const int limbs = n, unrolled = 0; call; }

typedef uint64_t word;
typedef unsigned __int128 wide;

INLINE word high(wide x) { return (word)(x >> 64); }
INLINE word limb_at(const word *p, int size, int i) { return i >= 0 && i < size ? p[i] : 0; }

/* For 0 <= bits < 64: the low word of (upper, lower) shifted down, and the high word of it shifted up. */
INLINE word shift_down(word upper, word lower, int bits) { return lower >> bits | upper << 1 << (63 - bits); }
INLINE word shift_up(word upper, word lower, int bits) { return upper << bits | lower >> 1 >> (63 - bits); }

INLINE word any_set(const word *p, int count) {
    word bits = 0;
    UNROLLED for (int i = 0; i < count; ++i) bits |= p[i];
    return bits != 0;
}

/* 0 only if the lowest `count` limbs of x are zero. A long run is not worth reading under a bit limit. */
INLINE word cut_off(const mp_point *x, int count) { return count > MOST_SCANNED_LIMBS || any_set(x->limb, count); }

/* p = x y, for factors of m limbs. Zero limbs at the low end, as in most constants, cost nothing. */
LOCAL void multiply_long(word *p, const word *x, const word *y, int m) {
    int x_size = m, y_size = m;
    for (; x_size > 1 && !*x; --x_size, ++x) *p++ = 0;
    for (; y_size > 1 && !*y; --y_size, ++y) *p++ = 0;
    if (x == y) mpn_sqr((mp_ptr)p, (mp_srcptr)x, x_size);
    else if (x_size >= y_size) mpn_mul((mp_ptr)p, (mp_srcptr)x, x_size, (mp_srcptr)y, y_size);
    else mpn_mul((mp_ptr)p, (mp_srcptr)y, y_size, (mp_srcptr)x, x_size);
}

/* The limbs of x y from number `first` up, without the products x[i] y[j] that have i + j < first.
 * Those sum to less than first * 2^(64 (first + 1)). */
INLINE void multiply_short(word *p, const word *x, const word *y, int m, int first) {
    wide column = 0;
    UNROLLED for (int k = first; k < 2 * m - 1; ++k) {
        word carries = 0;
        UNROLLED for (int i = 0; i < m; ++i)
            if (k - i >= 0 && k - i < m) carries += __builtin_add_overflow(column, (wide)x[i] * y[k - i], &column);
        p[k] = (word)column;
        column = (wide)carries << 64 | high(column);
    }
    p[2 * m - 1] = (word)column;
}

/* r = sign * 0.t * 2^(exponent - MP_BIAS), where t has n + 1 limbs and its lowest bit is the unit.
 *
 * The true magnitude may be larger: by under a unit if `inexact`, and by `ulps` times 2^64 units on top.
 * In the first case t's top limb must not be zero, and in the second t must be at least 1/4. */
INLINE void round_window(mp_point *r, word *t, word inexact, word ulps, int sign, int64_t exponent, int n,
                         mp_direction direction) {
    for (int moved = 0; __builtin_expect(!t[n], 0); ++moved, exponent -= 64) {
        if (moved == n) {
            *r = mp_zero;
            return;
        }
        UNROLLED for (int i = n; i > 0; --i) t[i] = t[i - 1];
        t[0] = 0;
    }
    int bits = __builtin_clzll(t[n]);
    word rest = t[0] << bits, away = -(word)(sign == direction);
    word carry = CG_RIGOROUS ? ((inexact | (rest != 0)) + (ulps << bits)) & away : rest >> 63;
    for (int i = 0; i < CG_LIMBS - n; ++i) r->limb[i] = 0;
    UNROLLED for (int i = 0; i < n; ++i)
        carry = __builtin_add_overflow(shift_up(t[i + 1], t[i], bits), carry, &r->limb[CG_LIMBS - n + i]);
    /* After a carry out of the top, this is the carried bit. What is left below it doubles, still outward. */
    r->limb[CG_LIMBS - 1] |= MP_TOP_BIT;
    exponent += (int64_t)carry - bits;
    r->exponent = (uint32_t)exponent;
    r->sign = sign;
    if (exponent > MP_BIAS + MP_RANGE || exponent < MP_BIAS - MP_RANGE)
        mp_out_of_range(r, sign, exponent > MP_BIAS, direction);
}

#endif

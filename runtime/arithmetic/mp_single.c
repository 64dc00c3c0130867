/* One sum, product or quotient of multiprecision points. Each makes a window of n + 1 limbs for round_window. */
#include "mp_limbs.h"

/* The terms with the larger and the smaller exponent, moved down 1 and `shift` < 64 places. Each loses
 * under a unit, which is put back where that moves the sum outward. False if the smaller one prevails. */
INLINE bool add_near(mp_point *r, const mp_point *large, int sign, const mp_point *small, word opposite, int shift,
                     int n, mp_direction direction) {
    const int first = CG_LIMBS - (n + 1);
    const word *p = large->limb, *q = small->limb, flip = -opposite;
    word t[CG_LIMBS + 1], carry = opposite; /* -q = ~q + 1 */
    if (CG_RIGOROUS && first >= 0) {
        word p_lost = cut_off(large, first) | (p[first] & 1);
        word q_lost = cut_off(small, first) | (word)(q[first] << (64 - shift) != 0);
        word away = -(word)(sign == direction);
        carry += ((p_lost + (q_lost & ~flip)) & away) - (q_lost & flip & ~away);
    }
    UNROLLED for (int i = 0; i <= n; ++i) {
        word x = shift_down(limb_at(p, CG_LIMBS, first + i + 1), limb_at(p, CG_LIMBS, first + i), 1);
        word y = shift_down(limb_at(q, CG_LIMBS, first + i + 1), limb_at(q, CG_LIMBS, first + i), shift) ^ flip;
        carry = __builtin_add_overflow(x, carry, &x);
        carry += __builtin_add_overflow(x, y, &t[i]);
    }
    if (carry != opposite) return false;
    round_window(r, t, 0, 0, sign, (int64_t)large->exponent + 1, n, direction);
    return true;
}

static __attribute__((noinline)) void add_far(mp_point *r, const mp_point *x, int sign, const mp_point *y, int n,
                                              mp_direction direction) {
    if (!y->sign) {
        *r = *x;
    } else if (!x->sign) {
        *r = sign < 0 ? mp_negated(*y) : *y;
    } else {
        mp_point factor = sign < 0 ? mp_negated(mp_one) : mp_one;
        mp_term term = mp_term_of(y, &factor);
        mp_dot(r, x, &term, 1, n < CG_LIMBS ? n + 1 : n, direction);
    }
}

INLINE void add(mp_point *r, const mp_point *x, int sign, const mp_point *y, int n, mp_direction direction) {
    bool swap = ((wide)x->exponent << 64 | x->limb[CG_LIMBS - 1]) < ((wide)y->exponent << 64 | y->limb[CG_LIMBS - 1]);
    const mp_point *terms[] = {x, y}, *large = terms[swap], *small = terms[!swap];
    const int signs[] = {x->sign, sign * y->sign};
    uint32_t gap = large->exponent - small->exponent;
    if (gap > 62 || !large->sign || !add_near(r, large, signs[swap], small, signs[0] != signs[1], (int)gap + 1, n, direction))
        add_far(r, x, sign, y, n, direction);
}

/* Both mantissas are below 1, so cutting one to n limbs costs the product under 2^(-64 n). */
INLINE void mul(mp_point *r, const mp_point *x, const mp_point *y, int n, bool unrolled, mp_direction direction) {
    word p[2 * CG_LIMBS];
    const int cut = CG_LIMBS - n;
    if (unrolled) multiply_short(p, x->limb + cut, y->limb + cut, n, 0);
    else multiply_long(p, x->limb + cut, y->limb + cut, n);
    round_window(r, p + n - 1, any_set(p, n - 1), cut_off(x, cut) + cut_off(y, cut), x->sign * y->sign,
                 (int64_t)x->exponent + y->exponent - MP_BIAS, n, direction);
}

/* (*rest, low) / k, for *rest < k. The remainder replaces *rest. */
INLINE word divide(word *rest, word low, word k) {
#ifdef __x86_64__
    __asm__("divq %2" : "+a"(low), "+d"(*rest) : "r"(k) : "cc");
    return low;
#else
    word quotient = (word)(((wide)*rest << 64 | low) / k);
    *rest = low - quotient * k;
    return quotient;
#endif
}

/* The quotient of the top n + 1 limbs, rounded down, falls short by under a unit. */
INLINE void div_int(mp_point *r, const mp_point *x, int k, int n, mp_direction direction) {
    const int first = CG_LIMBS - (n + 1);
    word t[CG_LIMBS + 1], rest = 0;
    UNROLLED for (int i = n; i >= 0; --i) t[i] = divide(&rest, limb_at(x->limb, CG_LIMBS, first + i), (word)k);
    round_window(r, t, cut_off(x, first) | (word)(rest != 0), 0, x->sign, x->exponent, n, direction);
}

void mp_add(mp_point *r, const mp_point *x, int sign, const mp_point *y, int n, mp_direction direction) {
    WITH_LIMBS(n, ((void)unrolled, add(r, x, sign, y, limbs, direction)))
}

void mp_mul(mp_point *r, const mp_point *x, const mp_point *y, int n, mp_direction direction) {
    WITH_LIMBS(n, mul(r, x, y, limbs, unrolled, direction))
}

void mp_div_int(mp_point *r, const mp_point *x, int k, int n, mp_direction direction) {
    if (!mp_require(k > 0)) k = 1;
    WITH_LIMBS(n, ((void)unrolled, div_int(r, x, k, limbs, direction)))
}

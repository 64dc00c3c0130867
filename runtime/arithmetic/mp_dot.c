/* Sums of products of multiprecision points, in fixed point and with one final rounding.
 *
 * The terms are aligned under the largest in a window of n + 1 limbs, whose lowest bit is the unit. Each
 * magnitude is cut down to whole units, and a bound on the part cut off is noted. Positive and negative
 * terms are summed apart, to P and N with those bounds p and q, so the true sum is in [P - N - q, P - N + p]. */
#include "mp_limbs.h"

/* The magnitudes of the terms of one sign: the sum of column[i] 2^(64 i) units, and up to `excess` more. */
typedef struct {
    wide column[CG_LIMBS + 1];
    word excess;
} bank;

/* Bits kept free above the largest term. A term adds at most 2^(128 - headroom) to a column and
 * 2^(67 - headroom) to the excess, so neither of them overflows, nor does the window. */
INLINE int headroom(int terms) { return 36 - __builtin_clz((unsigned)terms); }

/* Adds |x y|, or |x| if y is null, which lies `shift` places below the top of the window. */
static __attribute__((noinline)) void add_anywhere(bank *sum, const mp_point *x, const mp_point *y, int64_t shift, int n) {
    if (shift >= 64 * (n + 1)) {
        sum->excess += 1;
        return;
    }
    int skip = (int)(shift >> 6), bits = (int)(shift & 63), size = CG_LIMBS;
    word product[2 * CG_LIMBS];
    const word *p = x->limb;
    if (y) {
        /* Both mantissas are below 1, so cutting one to m limbs costs under 2^(-64 m): that is
         * 2^(64 - bits) units if no limb is skipped, and at most one unit otherwise. */
        int m = skip ? n + 1 - skip : n, cut = CG_LIMBS - m;
        multiply_long(product, x->limb + cut, y->limb + cut, m);
        word cuts = n < CG_LIMBS ? 2 : any_set(x->limb, cut) + any_set(y->limb, cut);
        sum->excess += skip ? cuts : cuts << (64 - bits);
        p = product, size = 2 * m;
    }
    int first = size - (n + 1) + skip;
    for (int i = 0; i <= n - skip; ++i)
        sum->column[i] += shift_down(limb_at(p, size, first + i + 1), limb_at(p, size, first + i), bits);
    sum->excess += any_set(p, first) || shift_down(limb_at(p, size, first), 0, bits);
}

/* Adds the fraction 0.p times `scale`, a power of two that stands for a shift of under 64 places.
 * If `loss` is not zero, only the top n limbs are read, and they fall short by under `loss` in the last. */
INLINE void add_near_top(bank *sum, const word *p, int size, word scale, word loss, int n) {
    UNROLLED for (int i = 0; i < n; ++i) sum->column[i] += (wide)p[size - n + i] * scale;
    if (loss) {
        if (CG_RIGOROUS) sum->excess += loss * scale;
    } else if (size > n) {
        wide below = (wide)p[size - n - 1] * scale;
        sum->column[0] += high(below);
        if (CG_RIGOROUS) sum->excess += any_set(p, size - n - 1) | (word)((word)below != 0);
    }
}

/* A `rough` product is short by under n in its last limb, and by under 2 more for the factors' cut limbs.
 * Any other has n = CG_LIMBS, and is exact. */
INLINE void add_products(bank sums[2], const mp_term *terms, int count, int64_t top, int n, bool unrolled, bool rough) {
    for (const mp_term *term = terms; term < terms + count; ++term) {
        int64_t place = mp_term_exponent(*term) - (top - 64);
        bank *sum = sums + mp_term_negative(*term);
        if (unrolled && __builtin_expect(place > 0, 1)) {
            word p[2 * CG_LIMBS];
            multiply_short(p, term->x->limb + CG_LIMBS - n, term->y->limb + CG_LIMBS - n, n, rough ? n - 1 : 0);
            add_near_top(sum, p, 2 * n, (word)1 << place, rough ? n + 2 : 0, n);
        } else if (term->x->sign && term->y->sign) {
            add_anywhere(sum, term->x, term->y, 64 - place, n);
        }
    }
}

INLINE void finish(mp_point *r, const bank sums[2], int64_t top, int n, mp_direction direction) {
    word t[CG_LIMBS + 1];
    __int128 column = direction == MP_UP ? sums[0].excess : direction == MP_DOWN ? -(__int128)sums[1].excess : 0;
    UNROLLED for (int i = 0; i <= n; ++i) {
        column += (__int128)sums[0].column[i] - (__int128)sums[1].column[i];
        t[i] = (word)column;
        column >>= 64;
    }
    word negative = column < 0, carry = negative;
    UNROLLED for (int i = 0; i <= n; ++i) carry = __builtin_add_overflow(t[i] ^ -negative, carry, &t[i]);
    round_window(r, t, 0, 0, 1 - 2 * (int)negative, top, n, direction);
}

/* At full precision, rough products serve in a long sum that a term of full length makes inexact anyway. */
INLINE bool may_be_rough(const mp_term *terms, int count, int n) {
    return n < CG_LIMBS || (count > 2 && terms[count / 2].x->limb[0] << 32 && terms[count / 2].y->limb[0] << 32);
}

INLINE void dot(mp_point *r, const mp_point *c, const mp_term *terms, int count, int n, bool unrolled,
                mp_direction direction) {
    int64_t top = c->sign ? c->exponent : MP_BIAS / 2; /* far above any term that is zero */
    for (int j = 0; j < count; ++j) top = mp_term_exponent(terms[j]) > top ? mp_term_exponent(terms[j]) : top;
    top += headroom(count + 1);

    bank sums[2];
    sums[0].excess = sums[1].excess = 0;
    UNROLLED for (int i = 0; i <= n; ++i) sums[0].column[i] = sums[1].column[i] = 0;
    if (unrolled && may_be_rough(terms, count, n)) add_products(sums, terms, count, top, n, unrolled, true);
    else add_products(sums, terms, count, top, n, unrolled, false);

    int64_t shift = top - c->exponent;
    bank *sum = sums + (c->sign < 0);
    if (unrolled && shift < 64) add_near_top(sum, c->limb, CG_LIMBS, (word)1 << (64 - shift), n < CG_LIMBS, n);
    else if (c->sign) add_anywhere(sum, c, NULL, shift, n);
    finish(r, sums, top, n, direction);
}

void mp_dot(mp_point *r, const mp_point *c, const mp_term *terms, int count, int n, mp_direction direction) {
    WITH_LIMBS(n, dot(r, c, terms, count, limbs, unrolled, direction))
}

bool mp_product_exceeds(mp_term s, mp_term t) {
    int64_t gap = mp_term_exponent(s) - mp_term_exponent(t);
    if (gap > 1 || gap < -1) return gap > 0; /* a product of mantissas lies in [1/4, 1) */

    /* In units of the larger scale, the top limbs give each product to within 3. */
    word s_top = high((wide)s.x->limb[CG_LIMBS - 1] * s.y->limb[CG_LIMBS - 1]) >> (gap < 0);
    word t_top = high((wide)t.x->limb[CG_LIMBS - 1] * t.y->limb[CG_LIMBS - 1]) >> (gap > 0);
    if ((s_top > t_top ? s_top - t_top : t_top - s_top) > 3) return s_top > t_top;

    /* This is the usual tie, from an interval that is symmetric about zero. */
    if (!mp_compare_magnitudes(s.x, t.x)) return mp_compare_magnitudes(s.y, t.y) > 0;
    word p[2 * CG_LIMBS + 1], q[2 * CG_LIMBS + 1];
    multiply_long(p, s.x->limb, s.y->limb, CG_LIMBS);
    multiply_long(q, t.x->limb, t.y->limb, CG_LIMBS);
    p[2 * CG_LIMBS] = gap > 0 ? mpn_lshift((mp_ptr)p, (mp_ptr)p, 2 * CG_LIMBS, 1) : 0;
    q[2 * CG_LIMBS] = gap < 0 ? mpn_lshift((mp_ptr)q, (mp_ptr)q, 2 * CG_LIMBS, 1) : 0;
    return mpn_cmp((mp_ptr)p, (mp_ptr)q, 2 * CG_LIMBS + 1) > 0;
}

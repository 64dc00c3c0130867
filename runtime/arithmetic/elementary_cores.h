/* Each function at a thin split number: a point, or one with a tail that elementary_split.h admits.
 * A core encloses an exact identity, stated above it. docs/elementary.md has the details. */
#ifndef CG_ELEMENTARY_CORES_H
#define CG_ELEMENTARY_CORES_H

#include "elementary_tools.h"

#define ODD(coefficients, r) odd_series(coefficients, COUNT(coefficients), r)
#define EVEN(coefficients, r) even_series(coefficients, COUNT(coefficients), r)

/* Exponential and hyperbolic functions */

/* exp(k log(2) / 128 + r) = 2^(k / 128) (cosh r + sinh r). Beyond 770 the result for 760 serves: it
 * overflows as well, or it bounds from above a number that 0 bounds from below. */
INLINE scaled exp_inline(split x) {
    mask vanishes = x.head < -770;
    x = choose(real_abs(x.head) <= 770, x, split_of_real(clamp(x.head, -760, 760)));
    real k = nearest(x.head * (1 / EXP_STEP[0]));
    mask whole = real_to_whole(k);
    split r = reduce(x, k, EXP_STEP), base = look_up(EXP_TABLE, whole & 127);
    split value = addition_theorem(base, EVEN(COSH_SERIES, r), base, ODD(SINH_SERIES, r));
    value.tail.neg_lo = real_select(vanishes, value.head, value.tail.neg_lo);
    return (scaled){value, whole >> 7};
}

SHARED scaled exp_at(split x) { return exp_inline(x); }

/* With exp |x| = 2^n m, this is 2^(n - 1) (m + sign 4^-n / m): cosh x, or sinh |x| for sign -1. */
SHARED scaled half_sum(split x, double sign) {
    scaled e = exp_at(negate_where(x.head < 0, x));
    split m = recentre(e.mantissa), negligible = {real_of(0), {real_of(0x1p-199), real_of(0x1p-199)}};
    mask large = e.exponent > 100;
    split inverse = quotient(split_of_real(sign * two_to(-2 * (e.exponent & ~large))), m);
    return (scaled){add_smaller(m, choose(large, negligible, inverse)), e.exponent - 1};
}

INLINE scaled cosh_at(split x) { return half_sum(x, 1); }

/* Near zero the difference cancels, and the series takes over. */
SHARED scaled sinh_at(split x) {
    mask small = real_abs(x.head) < 0x1.fp-7;
    scaled far = half_sum(x, -1);
    split near = ODD(SINH_SERIES, choose(small, x, exactly(0)));
    return (scaled){choose(small, near, negate_where(x.head < 0, far.mantissa)), far.exponent & ~small};
}

/* Beyond 50, 0 < 1 - |tanh x| < 2 exp(-99) < 2^-140. */
SHARED split tanh_at(split x) {
    mask flat = real_abs(x.head) > 50;
    split moderate = choose(flat, exactly(0), x), one = {real_of(1), {real_of(0x1p-140), real_of(0)}};
    scaled above = sinh_at(moderate), below = cosh_at(moderate);
    split divisor = times_point(below.mantissa, two_to(below.exponent - above.exponent));
    return choose(flat, negate_where(x.head < 0, one), quotient(above.mantissa, divisor));
}

/* Logarithm */

/* For x = 2^n m > 0 and c near m in [3/4, 3/2], log x = n log 2 + log c + 2 atanh((m - c) / (m + c)). */
SHARED split log_at(split x) {
    mask subnormal = x.head < 0x1p-1022;
    real normal = x.head * two_to(subnormal & 64);
    mask n = exponent_of((real)((word)normal + (UINT64_C(1) << 51))) - (subnormal & 64);
    split m = split_shift(x, -n);
    real j = nearest(clamp(128 * m.head, 96, 192));
    split c = split_of_real(j * 0x1p-7);
    split rest = ODD(ATANH_SERIES, quotient(add_smaller(m, split_neg(c)), split_add(m, c)));
    split coarse = times_point(constant(LOG_TWO), real_from_whole(n));
    coarse = add_smaller(coarse, look_up(LOG_TABLE, real_to_whole(j) - 96));
    return add_smaller(coarse, times_point(rest, real_of(2)));
}

/* Circular functions */

/* The angle steps pi / 128 + rest, with |rest| < pi / 128. Only steps modulo 1024 is meaningful. */
typedef struct { mask steps; split rest; } angle;
typedef struct { split sine, cosine; mask steps; num rest; } circle;

/* The reduction of a point with |x| >= 1. Write x = m 2^e with a whole |m| < 2^53. The bits of 1 / pi
 * before a window of 192 add a multiple of 1024 to 128 x / pi, and those after it less than 2^-129.
 * So m times the window, modulo 2^192, is 128 x / pi modulo 1024 in units of 2^-182. */
SHARED angle reduce_huge(real x) {
    real limbs[6];
    mask exponent = exponent_of(x);
    EACH_LANE(lane) {
        int64_t m = (((mask)x)[lane] & ((INT64_C(1) << 52) - 1)) | INT64_C(1) << 52;
        int start = (exponent[lane] < 0 ? 0 : (int)exponent[lane]) - 52 - 3 + 192;
        __int128 carry = 0;
        for (int i = 5; i >= 0; --i) {
            const uint32_t *pair = INVERSE_PI + start / 32 + i;
            uint32_t window = (uint32_t)(((uint64_t)pair[0] << 32 | pair[1]) >> (32 - start % 32));
            carry += (__int128)(x[lane] < 0 ? -m : m) * window;
            limbs[i][lane] = (uint32_t)carry;
            carry >>= 32;
        }
    }
    real whole = nearest(limbs[0] * 0x1p-22), unit = real_of(0x1p-22);
    split fraction = split_of_real(limbs[0] * unit - whole); /* exact, as is each limb times its unit */
#pragma GCC unroll 1
    for (int i = 1; i < 6; ++i) {
        unit *= 0x1p-32;
        fraction = add_smaller(fraction, split_of_real(limbs[i] * unit));
    }
    fraction.tail = num_add(fraction.tail, num_ball(point(0x1p-129)));
    split step = {real_of(SIN_STEP[0]), split_round(constant(SIN_STEP + 1))};
    return (angle){real_to_whole(whole), product(fraction, step)};
}

/* sin(a + r) = sin a cos r + cos a sin r and cos(a + r) = cos a cos r - sin a sin r. */
INLINE circle circle_inline(split x) {
    mask huge = ~(real_abs(x.head) <= 0x1p30);
    split moderate = {real_select(huge, real_of(0), x.head), x.tail};
    real k = nearest(moderate.head * (1 / SIN_STEP[0]));
    mask steps = real_to_whole(k);
    split r = reduce(moderate, k, SIN_STEP);
    if (RARELY(any(huge))) {
        angle far = reduce_huge(x.head);
        far.rest.tail = num_add(far.rest.tail, x.tail);
        steps = (huge & far.steps) | (~huge & steps);
        r = choose(huge, far.rest, r);
    }
    split s = look_up(SIN_TABLE, steps & 255), c = look_up(SIN_TABLE, (steps + 64) & 255);
    split odd = ODD(SIN_SERIES, r);
    num even = EVEN(COS_SERIES, r);
    return (circle){addition_theorem(s, even, c, odd), addition_theorem(c, even, split_neg(s), odd), steps,
                    split_round(r)};
}

SHARED circle circle_at(split x) { return circle_inline(x); }
INLINE split tan_of(circle c) { return quotient(c.sine, c.cosine); }

/* Roots */

/* For a >= 0. A root rounded up is exact, or else the double before it is a lower bound. */
INLINE num interval_sqrt(num a) {
    real low = real_sqrt(real_abs(a.neg_lo));
    mask inexact = real_fma(low, low, a.neg_lo) > 0;
    return (num){-(real)((word)low + (word)inexact), real_sqrt(a.hi)};
}

/* sqrt x = h + (x - h^2) / (h + sqrt x), for x >= 0. If h = 0 then x = 0, and any divisor serves. */
INLINE split root_at(split x) {
    num root = interval_sqrt(at_least(split_round(x), 0));
    real h = root.hi;
    num divisor = num_select(h > 0, num_add(num_of_real(h), root), point(1));
    return (split){h, num_div(num_sub(x.tail, split_product_error(h, h, x.head)), divisor)};
}

/* With x h^2 = 1 + e, 1 / sqrt x = h (1 - e / 2 + q e^2), and Lagrange's q = 3/8 (1 + xi)^(-5/2) lies
 * in [0, 1] for |e| <= 1/4. */
INLINE split inverse_root_at(split x) {
    real h = real_sqrt(x.head) * (1 / x.head);
    split once = times_point(x, h);
    num e = num_add(split_product_error(once.head, h, real_of(1)), times_positive(once.tail, h));
    num correction = times_positive(num_neg(e), real_of(0.5));
    correction.hi += small_square(e).hi;
    return (split){h, times_positive(correction, h)};
}

/* Inverse circular functions */

/* The angle of (x, y), in or next to the first quadrant. After a swap that makes y <= x, it is
 * atan c + atan((y - c x) / (x + c y)) for c near y / x. */
SHARED split angle_at(split x, split y) {
    mask steep = y.head > x.head;
    split run = choose(steep, y, x), rise = choose(steep, x, y);
    real j = nearest(clamp(rise.head / run.head * 64, 0, 64)), c = j * 0x1p-6;
    split ratio = quotient(add_smaller(rise, times_point(run, -c)), add_smaller(run, times_point(rise, c)));
    split flat = add_smaller(look_up(ATAN_TABLE, real_to_whole(j)), ODD(ATAN_SERIES, ratio));
    return choose(steep, add_smaller(constant(HALF_PI), split_neg(flat)), flat);
}

SHARED split atan_at(split x) { return negate_where(x.head < 0, angle_at(exactly(1), negate_where(x.head < 0, x))); }

/* sqrt((1 - x) (1 + x)) */
SHARED split other_side(split x) {
    return root_at(product(add_smaller(exactly(1), split_neg(x)), add_smaller(exactly(1), x)));
}

SHARED split asin_at(split x) {
    return negate_where(x.head < 0, angle_at(other_side(x), negate_where(x.head < 0, x)));
}

SHARED split acos_at(split x) {
    split acute = angle_at(negate_where(x.head < 0, x), other_side(x));
    return choose(x.head < 0, add_smaller(times_point(constant(HALF_PI), real_of(2)), split_neg(acute)), acute);
}

/* Powers */

/* x^y = exp(y log x), given log x, and 0 where x is zero. */
SHARED scaled power_from_log(mask zero, split logarithm, split y) {
    scaled power = exp_at(product(choose(zero, exactly(0), logarithm), y));
    return (scaled){choose(zero, exactly(0), power.mantissa), power.exponent};
}

SHARED split log_unless_zero(split x) { return recentre(log_at(choose(x.head == 0, exactly(1), x))); }

/* split_mul, in fewer steps, for b >= 0 and a.head >= 0. */
INLINE split positive_product(split a, split b) {
    real head = a.head * b.head;
    num tail = split_product_error(a.head, b.head, head);
    tail = (num){real_mul_add(a.head, b.tail.neg_lo, tail.neg_lo), real_mul_add(a.head, b.tail.hi, tail.hi)};
    return (split){head, num_horner(a.tail, split_round(b), tail)};
}

/* x^(halves / 2), for x > 0, or x = 0 < halves. Repeated squaring keeps exact results exact. It serves
 * where the power is far from overflow and underflow, and the logarithm serves elsewhere. */
INLINE scaled power_inline(split x, int64_t halves) {
    uint64_t size = (uint64_t)(halves < 0 ? -halves : halves), count = size & 1 ? size : size / 2;
    real binades = real_abs(real_from_whole(exponent_of(x.head))) + 1;
    mask extreme = (binades * (double)(size < 2 ? 2 : size) > 1800) & (x.head != 0);
    split base = choose(extreme, exactly(1), x);
    if (size & 1) base = halves < 0 ? inverse_root_at(base) : root_at(base);
    else if (halves < 0) base = quotient(exactly(1), base);
    if (count == 0) return (scaled){exactly(1), mask_of(false)};
    split power = base;
    for (int bit = 62 - __builtin_clzll(count); bit >= 0; --bit) {
        power = positive_product(power, power);
        if (count >> bit & 1) power = positive_product(power, base);
    }
    if (!RARELY(any(extreme))) return (scaled){power, mask_of(false)};
    scaled far = power_from_log(~extreme, log_unless_zero(x), exactly(0.5 * (double)halves));
    return (scaled){choose(extreme, far.mantissa, power), far.exponent & extreme};
}

SHARED scaled power_at(split x, int64_t halves) { return power_inline(x, halves); }

#endif

/* What the elementary functions share: table look-up, series, argument reduction and scaling.
 * As in split.h, a head is any nearby point, and interval arithmetic encloses the rest in the tail. */
#ifndef CG_ELEMENTARY_TOOLS_H
#define CG_ELEMENTARY_TOOLS_H

#include "elementary_tables.h"
#include "split.h"

#define SHARED static __attribute__((noinline))
#define RARELY(condition) __builtin_expect(condition, 0)
#define COUNT(array) ((int)(sizeof(array) / sizeof(array)[0]))

typedef uint64_t word __attribute__((vector_size(8 * CG_LANES)));

/* The number mantissa 2^exponent, with |exponent| < 2000. */
typedef struct { split mantissa; mask exponent; } scaled;

INLINE num point(double x) { return num_of_real(real_of(x)); }
INLINE split exactly(double x) { return split_of_real(real_of(x)); }
INLINE split lower_end(num a) { return split_of_real(-a.neg_lo); }
INLINE split upper_end(num a) { return split_of_real(a.hi); }
INLINE num between(num low, num high) { return (num){low.neg_lo, high.hi}; }
INLINE num within_one(num a) { return num_meet(a, (num){real_of(1), real_of(1)}); }
INLINE num at_least(num a, double least) { return (num){real_min(a.neg_lo, real_of(-least)), a.hi}; }
INLINE real magnitude(num a) { return real_max(a.neg_lo, a.hi); }
INLINE num absolute(num a) { return at_least((num){real_min(a.neg_lo, a.hi), magnitude(a)}, 0); }

INLINE real clamp(real x, double low, double high) { return real_min(real_max(x, real_of(low)), real_of(high)); }

/* A nearest whole number, for |x| < 2^50. */
INLINE real nearest(real x) { return x - 0.5 + WHOLE_SHIFT - WHOLE_SHIFT; }

INLINE split choose(mask m, split yes, split no) {
    return (split){real_select(m, yes.head, no.head), num_select(m, yes.tail, no.tail)};
}

INLINE split negate_where(mask m, split a) { return choose(m, split_neg(a), a); }

/* a + b for any a and b, though tight only if a.head is zero or has the coarser last place. */
INLINE split add_smaller(split a, split b) {
    real head = a.head + b.head;
    num error = num_add(num_sub(num_of_real(a.head), num_of_real(head)), num_of_real(b.head));
    return (split){head, num_add(error, num_add(a.tail, b.tail))};
}

INLINE split times_point(split a, real p) {
    real head = a.head * p;
    return (split){head, num_point_mul_add(num_of_real(p), a.tail, split_product_error(a.head, p, head))};
}

/* The same set, with the middle of the tail moved into the head. */
INLINE split recentre(split a) { return split_add(split_of_real(a.head), split_of_num(a.tail)); }

SHARED split product(split a, split b) { return split_mul(a, b); }
SHARED split quotient(split a, split b) { return split_div(a, b); }

/* Powers of two */

INLINE mask exponent_of(real x) { return (mask)((word)x >> 52 & 0x7ff) - 1023; }
INLINE real two_to(mask n) { return (real)((word)(n + 1023) << 52); }
INLINE num times_positive(num a, real p) { return (num){a.neg_lo * p, a.hi * p}; }

/* a 2^n for |n| < 2000, by two factors that are both normal doubles. */
INLINE num shift(num a, mask n) { return times_positive(times_positive(a, two_to(n >> 1)), two_to(n - (n >> 1))); }

INLINE split split_shift(split a, mask n) {
    return times_point(times_point(a, two_to(n >> 1)), two_to(n - (n >> 1)));
}

INLINE num scaled_round(scaled a) { return shift(split_round(a.mantissa), a.exponent); }
SHARED split scaled_split(scaled a) { return split_shift(recentre(a.mantissa), a.exponent); }

/* Tables */

/* The interval that the last double of a constant stands for. */
INLINE num last_piece(real t) { return (num){real_mul_add(real_abs(t), real_of(0x1p-52), -t), t}; }

INLINE split constant(const double pieces[2]) { return (split){real_of(pieces[0]), last_piece(real_of(pieces[1]))}; }

INLINE real column(const double table[][2], const int64_t *j, int c) {
#if CG_LANES == 1
    return (real){table[j[0]][c]};
#elif CG_LANES == 2
    return (real){table[j[0]][c], table[j[1]][c]};
#elif CG_LANES == 4
    return (real){table[j[0]][c], table[j[1]][c], table[j[2]][c], table[j[3]][c]};
#else
    return (real){table[j[0]][c], table[j[1]][c], table[j[2]][c], table[j[3]][c],
                  table[j[4]][c], table[j[5]][c], table[j[6]][c], table[j[7]][c]};
#endif
}

/* Each caller masks or clamps j, so that not even a NaN leads outside the table. */
INLINE split look_up(const double table[][2], mask j) {
    int64_t rows[CG_LANES];
    __builtin_memcpy(rows, &j, sizeof rows);
    __asm__("" : "+m"(rows)); /* reading the lanes back from memory is faster than extracting them */
    return (split){column(table, rows, 0), last_piece(column(table, rows, 1))};
}

/* Series */

/* r^2. Every reduction brings it under SERIES_LIMIT; the check spares the proof from relying on that. */
INLINE num small_square(num r) {
    num square = num_sqr(r);
    if (RARELY(any(square.hi > SERIES_LIMIT))) fpu_raise(FAULT_OVERFLOW);
    return square;
}

/* Encloses f(r) - 1 for even f, or f(r) / r - 1 for odd f, given t = small_square(r). */
INLINE num series(const cell *c, int count, num t) {
    num sum = num_load(&c[count - 1]);
#pragma GCC unroll 4
    for (int k = count - 2; k >= 0; --k) sum = num_horner(sum, t, num_load(&c[k]));
    return num_horner(sum, t, point(0));
}

/* Encloses an odd f(r). */
INLINE split odd_series(const cell *c, int count, split r) {
    num whole = split_round(r);
    return (split){r.head, num_add(r.tail, num_mul(whole, series(c, count, small_square(whole))))};
}

/* Encloses an even f(r) - 1. */
INLINE num even_series(const cell *c, int count, split r) { return series(c, count, small_square(split_round(r))); }

/* Encloses a (1 + even) + b odd, the shape of the addition theorems of sin, cos and exp. */
INLINE split addition_theorem(split a, num even, split b, split odd) {
    real head = real_fma(b.head, odd.head, a.head);
    num tail = num_sub(num_of_real(a.head), num_of_real(head));
    tail = (num){real_fma(-b.head, odd.head, tail.neg_lo), real_fma(b.head, odd.head, tail.hi)};
    tail = num_add(num_add(tail, a.tail), num_mul(split_round(odd), b.tail));
    tail = num_point_mul_add(num_of_real(b.head), odd.tail, tail);
    return (split){head, num_add(tail, num_mul(even, split_round(a)))};
}

/* Encloses x - k step. The first difference is in fact exact when k is near x / step. */
INLINE split reduce(split x, real k, const double step[3]) {
    num first = split_product_error(-k, real_of(step[0]), -x.head);
    split rest = {first.hi, num_add(x.tail, num_sub(first, num_upper(first)))};
    return add_smaller(rest, times_point(constant(step + 1), -k));
}

#endif

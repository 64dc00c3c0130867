/* The split forms. A lane with a thin tail goes to the core, and any other to the interval form.
 * Each way sees 1, which is in every domain, in the lanes that go the other way. */
#ifndef CG_ELEMENTARY_SPLIT_H
#define CG_ELEMENTARY_SPLIT_H

#include "elementary.h"
#include "elementary_cores.h"

#define THIN 0x1p-44

/* Thin for functions that are smooth at zero, and for those that are not. */
static mask thin_absolutely(split a) {
    return (magnitude(a.tail) <= THIN * clamp(real_abs(a.head), 1, 0x1p24)) & (real_abs(a.head) < 0x1p1023);
}

static mask thin_relatively(split a) {
    real size = real_abs(a.head);
    return (magnitude(a.tail) <= THIN * size) & (size > 0x1p-1000) & (size < 0x1p1023);
}

static mask thin_either_way(split a) { return thin_absolutely(a) | thin_relatively(a); }
static mask thin_below_overflow(split a) { return thin_absolutely(a) & (real_abs(a.head) < 710); }
static mask thin_and_positive(split a) { return thin_relatively(a) & (a.head > 0); }
static mask thin_inside_one(split a) { return magnitude(a.tail) <= clamp((1 - real_abs(a.head)) * 0x1p-8, -1, THIN); }

INLINE split thin_lanes(mask thin, split a) { return choose(thin, a, exactly(1)); }
SHARED num wide_lanes(mask thin, split a) { return num_select(thin, point(1), split_round(a)); }
SHARED split merge(mask thin, split fine, num wide) { return choose(thin, fine, split_of_num(wide)); }

/* The interval form sees the argument as given: recentring a wide tail may round it out of the domain. */
SHARED split either(split a, mask (*is_thin)(split), split (*core)(split), num (*interval_form)(num)) {
    split x = recentre(a);
    mask thin = is_thin(x);
    split fine = recentre(core(thin_lanes(thin, x)));
    return all(thin) ? fine : merge(thin, fine, interval_form(wide_lanes(thin, a)));
}

static split exp_core(split x) { return scaled_split(exp_at(x)); }
static split sinh_core(split x) { return scaled_split(sinh_at(x)); }
static split tan_core(split x) { return tan_of(circle_at(x)); }

/* These four cores use their argument twice, which would widen its tail. So they see only the head,
 * and the mean value theorem adds the tail times a slope that encloses f' from the head to the
 * argument. The tail need not contain 0, so the slope is taken over a ball. */
INLINE split ball_around_head(split x) { return (split){x.head, num_ball(x.tail)}; }

SHARED split add_slope(split at_head, num slope, split x) {
    return (split){at_head.head, num_add(at_head.tail, num_mul(slope, x.tail))};
}

static split cosh_core(split x) {
    num slope = scaled_round(sinh_at(ball_around_head(x)));
    return add_slope(scaled_split(cosh_at(split_of_real(x.head))), slope, x);
}

/* tanh' = 1 - tanh^2, and tanh moves no farther than its argument. */
static split tanh_core(split x) {
    split at_head = tanh_at(split_of_real(x.head));
    return add_slope(at_head, num_sub(point(1), num_sqr(num_add(split_round(at_head), num_ball(x.tail)))), x);
}

/* At 1 and -1 a thin tail is zero, and any slope serves. */
SHARED num asin_slope(split x) {
    num side = split_round(other_side(ball_around_head(x)));
    return num_div(point(1), num_select(real_abs(x.head) == 1, point(1), side));
}

static split asin_core(split x) { return add_slope(asin_at(split_of_real(x.head)), asin_slope(x), x); }
static split acos_core(split x) { return add_slope(acos_at(split_of_real(x.head)), num_neg(asin_slope(x)), x); }

split split_exp(split a) { return either(a, thin_absolutely, exp_core, num_exp); }
split split_log(split a) { return either(a, thin_and_positive, log_at, num_log); }
split split_tan(split a) { return either(a, thin_absolutely, tan_core, num_tan); }
split split_asin(split a) { return either(a, thin_inside_one, asin_core, num_asin); }
split split_acos(split a) { return either(a, thin_inside_one, acos_core, num_acos); }
split split_atan(split a) { return either(a, thin_either_way, atan_at, num_atan); }
split split_sinh(split a) { return either(a, thin_absolutely, sinh_core, num_sinh); }
split split_cosh(split a) { return either(a, thin_below_overflow, cosh_core, num_cosh); }
split split_tanh(split a) { return either(a, thin_absolutely, tanh_core, num_tanh); }

void split_sin_cos(split a, split *sine, split *cosine) {
    split x = recentre(a);
    mask thin = thin_absolutely(x);
    circle fine = circle_at(thin_lanes(thin, x));
    *sine = recentre(fine.sine);
    *cosine = recentre(fine.cosine);
    if (all(thin)) return;
    num wide_sine, wide_cosine;
    num_sin_cos(wide_lanes(thin, a), &wide_sine, &wide_cosine);
    *sine = merge(thin, *sine, wide_sine);
    *cosine = merge(thin, *cosine, wide_cosine);
}

split split_pow_int(split a, int n) {
    if (n == 1) return a;
    split x = recentre(a);
    mask thin = thin_relatively(x), negative = x.head < 0;
    split fine = scaled_split(power_at(thin_lanes(thin, negate_where(negative, x)), 2 * (int64_t)n));
    fine = negate_where(negative & mask_of(n & 1), fine);
    return all(thin) ? fine : merge(thin, fine, num_pow_int(wide_lanes(thin, a), n));
}

split split_pow_half(split a, int n) {
    split x = recentre(a);
    mask thin = thin_and_positive(x);
    split fine = scaled_split(power_at(thin_lanes(thin, x), n));
    return all(thin) ? fine : merge(thin, fine, num_pow_half(wide_lanes(thin, a), n));
}

split split_pow(split a, split b) {
    split x = recentre(a), y = recentre(b);
    mask thin = thin_and_positive(x) & thin_absolutely(y) & (real_abs(y.head) < 0x1p31);
    split logarithm = log_unless_zero(thin_lanes(thin, x));
    split fine = scaled_split(power_from_log(mask_of(false), logarithm, thin_lanes(thin, y)));
    return all(thin) ? fine : merge(thin, fine, num_pow(wide_lanes(thin, a), wide_lanes(thin, b)));
}

#endif

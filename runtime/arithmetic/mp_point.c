/* Multiprecision points: conversions, comparison, and the calls that go to MPFR. */
#include <string.h>

#include "mp_kernel.h"
#include "num.h"

/* Reducing an angle of 2^e takes e bits of pi. */
#define LARGEST_ANGLE_EXPONENT (NUM_BITS + 16384)

_Thread_local int mp_spared_limbs;

const mp_point mp_zero = {0};
const mp_point mp_one = {MP_BIAS + 1, 1, {[CG_LIMBS - 1] = MP_TOP_BIT}};
const mp_point mp_least = {MP_BIAS - MP_RANGE, 1, {[CG_LIMBS - 1] = MP_TOP_BIT}};

void num_limit_bits(int bits) { mp_spared_limbs = bits >= NUM_BITS ? 0 : (NUM_BITS - (bits > 1 ? bits : 1)) / 64; }

void mp_out_of_range(mp_point *r, int sign, bool large, mp_direction direction) {
    if (large) fpu_raise(FAULT_OVERFLOW);
    if (large || sign == direction) {
        *r = large ? mp_one : mp_least;
        r->sign = sign;
    } else {
        *r = mp_zero;
    }
}

int mp_compare_magnitudes(const mp_point *x, const mp_point *y) {
    if (x->exponent != y->exponent) return x->exponent > y->exponent ? 1 : -1;
    for (int i = CG_LIMBS - 1; i >= 0; --i)
        if (x->limb[i] != y->limb[i]) return x->limb[i] > y->limb[i] ? 1 : -1;
    return 0;
}

int mp_compare(const mp_point *x, const mp_point *y) {
    if (x->sign != y->sign) return x->sign > y->sign ? 1 : -1;
    return x->sign * mp_compare_magnitudes(x, y);
}

mp_point mp_of_double(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    int field = bits >> 52 & 0x7ff;
    uint64_t mantissa = (bits & ((UINT64_C(1) << 52) - 1)) | (uint64_t)(field > 0) << 52;
    if (field == 0x7ff) fpu_raise(FAULT_OVERFLOW);
    if (!mantissa) return mp_zero;
    int shift = __builtin_clzll(mantissa), exponent = (field ? field : 1) - 1075 + 64 - shift;
    return (mp_point){(uint32_t)(MP_BIAS + exponent), bits >> 63 ? -1 : 1, {[CG_LIMBS - 1] = mantissa << shift}};
}

mp_point mp_of_size(double size) {
    const double bound = MP_RANGE - 4;
    size = size > bound ? bound : size > -bound ? size : -bound;
    int whole = (int)size;
    mp_point r = mp_of_double(real_of_size(real_of(size - whole))[0]);
    r.exponent += (uint32_t)whole;
    return r;
}

real mp_size(const mp_point *x) {
    if (!x->sign) return real_of(SIZE_OF_ZERO);
    double top = (double)(int64_t)(x->limb[CG_LIMBS - 1] >> 11);
    return real_size(real_of(top)) + (double)((int64_t)x->exponent - MP_BIAS - 53);
}

/* MPFR keeps an exponent range and flags for each thread, which gmpy2 uses too, and it estimates sizes in
 * doubles. So a call runs in a state of its own, and leaves no trace in MPFR or in the FPU. */
typedef struct {
    fpu_state fpu;
    mpfr_exp_t emin, emax;
    mpfr_flags_t flags;
} outside_state;

static outside_state enter_mpfr(void) {
    outside_state saved = {fpu_enter(false), mpfr_get_emin(), mpfr_get_emax(), mpfr_flags_save()};
    /* Wider than ours, so whatever overflows or underflows in MPFR is out of range in `keep` as well. */
    mpfr_set_emin(-2 * MP_RANGE);
    mpfr_set_emax(2 * MP_RANGE);
    return saved;
}

static void leave_mpfr(outside_state saved) {
    mpfr_set_emin(saved.emin);
    mpfr_set_emax(saved.emax);
    mpfr_flags_restore(saved.flags, MPFR_FLAGS_ALL);
    fpu_leave(saved.fpu);
}

static mpfr_rnd_t rounding(mp_direction direction) {
    return direction == MP_UP ? MPFR_RNDU : direction == MP_DOWN ? MPFR_RNDD : MPFR_RNDN;
}

/* Lets MPFR read x in place. It would abort on bytes that are no number, so those are read as zero. */
static mpfr_srcptr view(mpfr_ptr v, const mp_point *x) {
    int64_t exponent = (int64_t)x->exponent - MP_BIAS;
    bool regular = x->limb[CG_LIMBS - 1] >> 63 && exponent >= -MP_RANGE && exponent <= MP_RANGE;
    int kind = !regular ? MPFR_ZERO_KIND : x->sign < 0 ? -MPFR_REGULAR_KIND : MPFR_REGULAR_KIND;
    (mpfr_custom_init_set)(v, kind, regular ? exponent : 0, NUM_BITS, (void *)x->limb);
    return v;
}

/* A result for MPFR to write, into the top limbs of `point`. */
typedef struct {
    mpfr_t value;
    mp_point point;
} result;

static mpfr_ptr prepare(result *out) {
    int n = mp_limbs();
    out->point = mp_zero;
    (mpfr_custom_init_set)(out->value, MPFR_ZERO_KIND, 0, 64 * n, out->point.limb + CG_LIMBS - n);
    return out->value;
}

/* Comes after leave_mpfr, since it may raise a flag. */
static void keep(mp_point *r, const result *out, mp_direction direction) {
    int sign = mpfr_signbit(out->value) ? -1 : 1;
    if (!mp_require(!mpfr_nan_p(out->value)) || mpfr_zero_p(out->value)) {
        *r = mp_zero;
        return;
    }
    mpfr_exp_t exponent = mpfr_inf_p(out->value) ? MP_RANGE + 1 : mpfr_get_exp(out->value);
    *r = out->point;
    r->sign = sign;
    r->exponent = (uint32_t)(MP_BIAS + exponent);
    if (exponent > MP_RANGE || exponent < -MP_RANGE) mp_out_of_range(r, sign, exponent > 0, direction);
}

double mp_above(const mp_point *x) {
    mpfr_t v;
    outside_state saved = enter_mpfr();
    double above = mpfr_get_d(view(v, x), MPFR_RNDU);
    leave_mpfr(saved);
    return above;
}

void mp_apply(mp_point *r, mp_unary *f, const mp_point *x, mp_direction direction) {
    mpfr_t v;
    result out;
    outside_state saved = enter_mpfr();
    f(prepare(&out), view(v, x), rounding(direction));
    leave_mpfr(saved);
    keep(r, &out, direction);
}

void mp_apply2(mp_point *r, mp_binary *f, const mp_point *x, const mp_point *y, mp_direction direction) {
    mpfr_t v, w;
    result out;
    outside_state saved = enter_mpfr();
    f(prepare(&out), view(v, x), view(w, y), rounding(direction));
    leave_mpfr(saved);
    keep(r, &out, direction);
}

bool mp_sin_cos(mp_point *sine, mp_point *cosine, const mp_point *x, mp_direction direction) {
    if (x->exponent > MP_BIAS + LARGEST_ANGLE_EXPONENT) return false;
    mpfr_t v;
    result s, c;
    outside_state saved = enter_mpfr();
    mpfr_sin_cos(prepare(&s), prepare(&c), view(v, x), rounding(direction));
    leave_mpfr(saved);
    keep(sine, &s, direction);
    keep(cosine, &c, direction);
    return true;
}

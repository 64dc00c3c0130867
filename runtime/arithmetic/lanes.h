/* Vectors of CG_LANES doubles, and masks that pick lanes of them.
 *
 * Every operation acts on each lane alone and is correctly rounded in the current mode, so a lane's
 * result depends neither on its neighbours nor on CG_LANES. Arithmetic and comparisons use the C
 * operators. The few operations without one are inline assembly on x86 and ARM, which spares each
 * compile the half second that <immintrin.h> costs. */
#ifndef CG_LANES_H
#define CG_LANES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __FAST_MATH__
#error "fast-math breaks directed rounding"
#endif
#if __FLT_EVAL_METHOD__ == 2 || __FLT_EVAL_METHOD__ < 0
#error "x87 arithmetic has a rounding mode of its own, and rounds twice"
#endif

#define INLINE static inline __attribute__((always_inline))
#define LOCAL static __attribute__((unused))
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define EACH_LANE(lane) for (int lane = 0; lane < CG_LANES; ++lane)

typedef double real __attribute__((vector_size(8 * CG_LANES)));
/* The type of a comparison: each lane is all ones or all zeros. */
typedef __typeof__(((real){0} < (real){0})[0]) mask __attribute__((vector_size(8 * CG_LANES)));
typedef uint64_t words __attribute__((vector_size(8 * CG_LANES)));

#if defined(__AVX2__) && defined(__FMA__) && CG_LANES >= 4
#define CG_AVX 1
#else
#define CG_AVX 0
#endif
#if defined(__aarch64__) && CG_LANES == 2
#define CG_NEON 1
#else
#define CG_NEON 0
#endif

INLINE real real_of(double x) {
#if CG_LANES == 1
    return (real){x};
#elif CG_LANES == 2
    return (real){x, x};
#elif CG_LANES == 4
    return (real){x, x, x, x};
#else
    return (real){x, x, x, x, x, x, x, x};
#endif
}

INLINE mask mask_of(bool on) { return (mask){0} - (int64_t)on; }

/* 0, 1, 2, ... across the lanes. */
INLINE real real_lane_numbers(void) {
    real numbers = {0};
    EACH_LANE(lane) numbers[lane] = lane;
    return numbers;
}

INLINE bool any(mask m) {
#if CG_AVX && CG_LANES == 4
    return __builtin_ia32_movmskpd256((real)m) != 0;
#elif CG_AVX
    unsigned char bits;
    __asm__("vpmovq2m %1, %0" : "=k"(bits) : "v"(m));
    return bits != 0;
#else
    int64_t bits = 0;
    EACH_LANE(lane) bits |= m[lane];
    return bits != 0;
#endif
}

INLINE bool all(mask m) { return !any(~m); }

#if CG_AVX && !defined(__AVX512VL__)
/* gcc adds a needless comparison to the builtin. */
INLINE real real_blend(real sign, real yes, real no) {
    real r;
    __asm__("vblendvpd %3, %2, %1, %0" : "=x"(r) : "x"(no), "x"(yes), "x"(sign));
    return r;
}
#endif

INLINE real real_select(mask m, real yes, real no) {
#if CG_AVX && defined(__AVX512VL__)
    __asm__("vpternlogq $0xca, %2, %1, %0" : "+v"(m) : "v"(yes), "v"(no));
    return (real)m;
#elif CG_AVX
    return real_blend((real)m, yes, no);
#else
    return (real)((m & (mask)yes) | (~m & (mask)no));
#endif
}

/* `yes` where the sign bit of x is set. Either choice may be made for a zero. */
INLINE real real_if_negative(real x, real yes, real no) {
#if CG_AVX && CG_LANES == 4 && !defined(__AVX512VL__)
    return real_blend(x, yes, no);
#elif CG_AVX || CG_NEON
    return real_select((mask)x >> 63, yes, no);
#else
    return real_select(x < 0, yes, no);
#endif
}

INLINE real real_abs(real x) { return (real)((mask)x & INT64_MAX); }

/* These two may drop a NaN; fpu.h explains why that is safe. */
INLINE real real_max(real a, real b) {
#if CG_AVX
    real r;
    __asm__("vmaxpd %2, %1, %0" : "=v"(r) : "v"(a), "v"(b));
    return r;
#elif CG_NEON
    real r;
    __asm__("fmax %0.2d, %1.2d, %2.2d" : "=w"(r) : "w"(a), "w"(b));
    return r;
#elif defined(__SSE2__) && CG_LANES == 2
    return __builtin_ia32_maxpd(a, b);
#else
    return real_select(a > b, a, b);
#endif
}

INLINE real real_min(real a, real b) {
#if CG_AVX
    real r;
    __asm__("vminpd %2, %1, %0" : "=v"(r) : "v"(a), "v"(b));
    return r;
#elif CG_NEON
    real r;
    __asm__("fmin %0.2d, %1.2d, %2.2d" : "=w"(r) : "w"(a), "w"(b));
    return r;
#elif defined(__SSE2__) && CG_LANES == 2
    return __builtin_ia32_minpd(a, b);
#else
    return real_select(a < b, a, b);
#endif
}

INLINE real real_sqrt(real x) {
#if CG_AVX
    __asm__("vsqrtpd %0, %0" : "+v"(x));
#elif CG_NEON
    __asm__("fsqrt %0.2d, %0.2d" : "+w"(x));
#else
    EACH_LANE(lane) x[lane] = __builtin_sqrt(x[lane]);
#endif
    return x;
}

/* a b + c with one rounding. A library call on processors without the instruction. */
INLINE real real_fma(real a, real b, real c) {
#if CG_AVX
    __asm__("vfmadd231pd %2, %1, %0" : "+v"(c) : "v"(a), "v"(b));
#elif CG_NEON
    __asm__("fmla %0.2d, %1.2d, %2.2d" : "+w"(c) : "w"(a), "w"(b));
#else
    EACH_LANE(lane) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
#endif
    return c;
}

/* a b + c, fused where that is fast. Rounded upward, it is an upper bound either way. */
INLINE real real_mul_add(real a, real b, real c) {
#if defined(__FMA__) || defined(__aarch64__)
    return real_fma(a, b, c);
#else
    return a * b + c;
#endif
}

/* Whole numbers below 2^51 in size move between doubles and integers through the mantissa. */
#define WHOLE_SHIFT 0x1.8p52

INLINE real real_from_whole(mask n) { return (real)(n + (mask)real_of(WHOLE_SHIFT)) - WHOLE_SHIFT; }

/* x rounded to a whole number in the current mode. */
INLINE mask real_to_whole(real x) { return (mask)(x + WHOLE_SHIFT) - (mask)real_of(WHOLE_SHIFT); }

/* Sizes steer the choice of steps, orders and frames, and never enter a bound. They are base-2
 * logarithms, so that they cover the exponent range of every arithmetic. This one is good to 0.01. */
#define SIZE_OF_ZERO (-1e9)

INLINE real real_size(real x) {
    mask bits = (mask)real_abs(x), fraction = bits & ((INT64_C(1) << 52) - 1);
    real f = (real)(fraction | (mask)real_of(1)) - 1;
    real size = real_from_whole((bits >> 52) - 1023) + f + 0.3466 * f * (1 - f);
    return real_select(x == 0, real_of(SIZE_OF_ZERO), size);
}

/* The same in a few operations, and good to 0.05: the bits of a double are nearly its logarithm. */
INLINE real real_rough_size(real x) {
    real bits = (real)(((mask)((words)x << 1 >> 13)) | (mask)real_of(0x1p52));
    return real_select(x == 0, real_of(SIZE_OF_ZERO), real_mul_add(bits, real_of(0x1p-40), real_of(0.043 - 1023 - 0x1p12)));
}

/* Its inverse, for a size that is not positive. */
INLINE real real_of_rough_size(real size) {
    return (real)((words)real_mul_add(real_max(size, real_of(-1000)), real_of(0x1p40),
                                      real_of(0x1p52 + (1023 - 0.043) * 0x1p40)) << 12);
}

/* 2^n, for a whole number n in the range of normal doubles. */
INLINE real real_power_of_two(real n) { return (real)((mask)(n + (WHOLE_SHIFT + 1023)) << 52); }

/* About 2^size, kept inside the range of normal doubles. */
INLINE real real_of_size(real size) {
    size = real_min(real_max(size, real_of(-1020)), real_of(1020));
    mask whole = real_to_whole(size);
    whole += real_from_whole(whole) > size;
    real f = size - real_from_whole(whole);
    return (real)((whole + 1023) << 52) * (1 + f - 0.3431 * f * (1 - f));
}

/* The largest lane of a vector of small whole numbers. */
INLINE int real_largest(real x) {
    double largest = x[0];
    EACH_LANE(lane) largest = x[lane] > largest ? x[lane] : largest;
    return (int)largest;
}

#endif

/* Applies one operation of the arithmetic to cells, for test_mp_kernel.py. */
#include <string.h>

#include "arithmetic/num.h"

#define CASE(operation, value) if (!strcmp(name, #operation)) r = value;
#define UNARY(operation) CASE(operation, num_##operation(a))
#define BINARY(operation) CASE(operation, num_##operation(a, b))
#define TERNARY(operation) CASE(operation, num_##operation(a, b, c))
#define WHOLE(operation) CASE(operation, num_##operation(a, k))

static OPAQUE void run(const char *name, const cell *in, int k, double x, cell *out) {
    num a = num_load(in), b = num_load(in + 1), c = num_load(in + 2), r = a, other;
    UNARY(neg) UNARY(sqr) UNARY(exp) UNARY(log) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan)
    UNARY(sinh) UNARY(cosh) UNARY(tanh)
    BINARY(add) BINARY(sub) BINARY(mul) BINARY(div) BINARY(pow) TERNARY(horner)
    WHOLE(mul_int) WHOLE(div_int) WHOLE(pow_int) WHOLE(pow_half)
    CASE(convolve, num_convolve(in, in + 2 * k - 1, k))
    CASE(sin, (num_sin_cos(a, &r, &other), r))
    CASE(cos, (num_sin_cos(a, &other, &r), r))
    CASE(of, num_of(x))
    CASE(of_size, num_of_size(real_of(x)))
    CASE(size, num_of_real(num_size(a)))
    CASE(above, num_of_real(num_above(a)))
    CASE(sign, num_select(num_positive(a), num_of(1), num_select(num_negative(a), num_of(-1), num_of(0))))
#if CG_RIGOROUS
    UNARY(lower) UNARY(upper) UNARY(mid) UNARY(ball) BINARY(hull) BINARY(meet)
    TERNARY(point_mul_add) TERNARY(points_mul_add)
    CASE(interior, num_of(any(num_interior(a, b))))
    CASE(width_size, num_of_real(num_width_size(a)))
#endif
    num_store(out, &r, 0);
}

/* Returns 1 for a domain fault, or else 2 for an overflow. */
EXPORT int apply(const char *name, int bits, const cell *in, int k, double x, cell *out) {
    fpu_state saved = fpu_enter(CG_RIGOROUS);
#if CG_LIMBS
    num_limit_bits(bits);
#endif
    (void)bits;
    run(name, in, k, x, out);
    int faults = fpu_faults();
    fpu_leave(saved);
    return faults & FAULT_DOMAIN ? 1 : faults ? 2 : 0;
}

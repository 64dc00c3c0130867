/* Operations on Taylor series, for the generated kernels and for the runtime's own table loops.
 * A table holds coefficient k of a slot at table[slot * stride + k]. */
#ifndef CG_SERIES_H
#define CG_SERIES_H

#include "../api.h"
#include "../arithmetic/num.h"

enum {
    ADD, SUB, NEG, MUL, SQR, DIV, ODD_POWER, RATE,
    HALF_POWER, REAL_POWER, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH
};
enum { ON_STATE = 1, ON_PARAMETERS = 2, ANY_DEGREE = 1 << 20 };

#define ROW(table, slot) ((table) + (size_t)(slot) * (size_t)stride)

#define NUMBER num
#define OP(name) num_##name
#define RULE(name) value_##name
#include "values.h"

/* One run of the recurrences, which fills the variables up to `order`. */
typedef struct {
    int order, stride;
    bool backward;
    float bits, bits_per_order; /* the accuracy that order k needs, in multiple precision */
} pass;

INLINE void pass_reach(const pass *p, int k) { num_limit_bits((int)(p->bits - p->bits_per_order * (float)k)); }

/* The tangent rules fill d, a derivative or a slope of each series along one direction.
 *
 * u holds the series over a box, and v over the same box or at one point c of it. In the first case
 * d encloses the derivative at each point of the box. In the second, each series at x differs from
 * that at c by a member of d times (x - c); this slope is about half as wide as the derivative.
 * Slots that depend on nothing in `active` have no tangent, and are never written. */
typedef struct {
    num *d;
    const num *u, *v;
    int active;
} tangent;

#define TANGENT_RULE(name) INLINE void tangent_##name(const cg_instruction *i, tangent t, int stride, int k)
#define MOVES_A (i->depends_a & t.active)
#define MOVES_B (i->depends_b & t.active)
#define D_A ROW(t.d, i->a)
#define D_B ROW(t.d, i->b)
#define D_OUT ROW(t.d, i->out)

TANGENT_RULE(add) { D_OUT[k] = !MOVES_B ? D_A[k] : !MOVES_A ? D_B[k] : num_add(D_A[k], D_B[k]); }
TANGENT_RULE(sub) { D_OUT[k] = !MOVES_B ? D_A[k] : num_sub(D_A[k], D_B[k]); }
TANGENT_RULE(neg) { D_OUT[k] = num_neg(D_A[k]); }
TANGENT_RULE(odd_power) { D_OUT[k] = D_B[k]; }

/* a b - a(c) b(c) = (a - a(c)) b + a(c) (b - b(c)). */
TANGENT_RULE(mul) {
    num sum = num_of(0);
    if (MOVES_A) sum = value_product(D_A, i->degree_a, ROW(t.u, i->b), i->degree_b, 0, k);
    if (MOVES_B) {
        num second = value_product(D_B, i->degree_b, ROW(t.v, i->a), i->degree_a, 0, k);
        sum = MOVES_A ? num_add(sum, second) : second;
    }
    D_OUT[k] = sum;
}

TANGENT_RULE(sqr) {
    num half = num_convolve(D_A, ROW(t.u, i->a) + k, k + 1);
    D_OUT[k] = num_add(half, t.u == t.v ? half : num_convolve(D_A, ROW(t.v, i->a) + k, k + 1));
}

/* The product rule for a = out b, solved for the newest term. */
TANGENT_RULE(div) {
    num rest = D_A[k];
    if (MOVES_B) rest = num_sub(rest, value_product(D_B, i->degree_b, ROW(t.v, i->out), ANY_DEGREE, 0, k));
    if (i->degree_b) rest = num_sub(rest, value_product(ROW(t.u, i->b), i->degree_b, D_OUT, ANY_DEGREE, 1, k));
    D_OUT[k] = num_div(rest, ROW(t.u, i->b)[0]);
}

/* u(b) encloses F'(a) for every series in u(a). That set is convex, so it bounds slopes too. */
TANGENT_RULE(function) { D_OUT[k] = value_product(D_A, i->degree_a, ROW(t.u, i->b), ANY_DEGREE, 0, k); }

LOCAL void tangent_run(const cg_instruction *code, int length, tangent t, int stride, int k) {
    for (const cg_instruction *i = code; i < code + length; ++i) {
        if (k > i->degree || !(i->depends & t.active)) continue;
        switch (i->op) {
        case ADD: tangent_add(i, t, stride, k); break;
        case SUB: tangent_sub(i, t, stride, k); break;
        case NEG: tangent_neg(i, t, stride, k); break;
        case MUL: tangent_mul(i, t, stride, k); break;
        case SQR: tangent_sqr(i, t, stride, k); break;
        case DIV: tangent_div(i, t, stride, k); break;
        case ODD_POWER: tangent_odd_power(i, t, stride, k); break;
        case RATE: break;
        default: tangent_function(i, t, stride, k);
        }
    }
}

/* What `cg_kernel` returns: the two passes for one vector field. */
typedef struct {
    void (*values)(num *u, const pass *p);
    void (*tangents)(const tangent *t, const pass *p);
} kernel;

#endif

/* Applies one operation of the double interval arithmetic to rows of arguments, for interval_kernel.py.
 * Each argument and result is a head, a lower end and an upper end; intervals leave the head at 0. */
#include <string.h>

#include "elementary.h"

typedef struct { double head; cell tail; } stored;

#define IS(operation) (strcmp(name, #operation) == 0)
#define NUM(operation, ...) if (IS(operation)) return out->tail = operation(__VA_ARGS__), true
#define SPLIT(operation, ...) if (IS(operation)) return *out = operation(__VA_ARGS__), true
#define REAL(operation, ...) if (IS(operation)) return out->head = operation(__VA_ARGS__), true
#define MASK(operation, ...) if (IS(operation)) return out->head = real_from_whole(-operation(__VA_ARGS__)), true
#define BOTH(function) NUM(num_##function, a); SPLIT(split_##function, x)

static OPAQUE bool apply(const char *name, int n, const split *in, split *out) {
    split x = in[0], y = in[1], unused;
    num a = in[0].tail, b = in[1].tail, c = in[2].tail, terms[3] = {a, b, c};
    BOTH(exp); BOTH(log); BOTH(tan); BOTH(asin); BOTH(acos); BOTH(atan); BOTH(sinh); BOTH(cosh); BOTH(tanh);
    if (IS(num_sin)) return num_sin_cos(a, &out->tail, &unused.tail), true;
    if (IS(num_cos)) return num_sin_cos(a, &unused.tail, &out->tail), true;
    if (IS(split_sin)) return split_sin_cos(x, out, &unused), true;
    if (IS(split_cos)) return split_sin_cos(x, &unused, out), true;
    NUM(num_pow_int, a, n); NUM(num_pow_half, a, n); NUM(num_pow, a, b);
    SPLIT(split_pow_int, x, n); SPLIT(split_pow_half, x, n); SPLIT(split_pow, x, y);

    NUM(num_add, a, b); NUM(num_sub, a, b); NUM(num_mul, a, b); NUM(num_div, a, b); NUM(num_neg, a); NUM(num_sqr, a);
    NUM(num_mul_int, a, n); NUM(num_div_int, a, n); NUM(num_horner, a, b, c); NUM(num_convolve, terms, terms + 2, n);
    NUM(num_point_mul_add, a, b, c); NUM(num_points_mul_add, a, b, c);
    NUM(num_lower, a); NUM(num_upper, a); NUM(num_mid, a); NUM(num_ball, a); NUM(num_hull, a, b); NUM(num_meet, a, b);
    NUM(num_select, num_positive(c), a, b); NUM(num_of_lane, &a, 0); NUM(num_of_size, a.hi);
    MASK(num_positive, a); MASK(num_negative, a); MASK(num_interior, a, b);
    REAL(num_above, a); REAL(num_size, a); REAL(num_width_size, a);
    BOTH(neg); NUM(split_round, x); SPLIT(split_of_num, a);
    SPLIT(split_add, x, y); SPLIT(split_sub, x, y); SPLIT(split_mul, x, y); SPLIT(split_div, x, y);
    return false;
}

/* Rows go one to a lane if `packed`, and otherwise each fills all lanes and gets its own faults:
 * 1 for the domain and 2 for an overflow. */
static OPAQUE bool each_row(const char *name, int n, bool packed, int rows, const stored *in, stored *out,
                            int *faults) {
    for (int first = 0; first < rows; first += packed ? CG_LANES : 1) {
        split arguments[3] = {0}, result = {0};
        for (int k = 0; k < 3; ++k) EACH_LANE(lane) {
            const stored *given = &in[3 * ((first + packed * lane) % rows) + k];
            arguments[k].head[lane] = given->head;
            mask here = real_lane_numbers() == (double)lane;
            arguments[k].tail = num_select(here, num_load(&given->tail), arguments[k].tail);
        }
        fpu_clear();
        if (!apply(name, n, arguments, &result)) return false;
        int raised = fpu_faults();
        for (int lane = 0; lane < (packed ? CG_LANES : 1) && first + lane < rows; ++lane) {
            out[first + lane].head = result.head[lane];
            num_store(&out[first + lane].tail, &result.tail, lane);
            faults[first + lane] = (raised & FAULT_DOMAIN ? 1 : 0) | (raised & FAULT_OVERFLOW ? 2 : 0);
        }
    }
    return true;
}

EXPORT bool run(const char *name, int n, bool packed, int rows, const void *in, void *out, int *faults) {
    fpu_state saved = fpu_enter(true);
    bool known = each_row(name, n, packed, rows, in, out, faults);
    fpu_leave(saved);
    return known;
}

/* The recurrences for jets of any degree. They loop over tables of monomials, so no code is
 * generated for a degree. Each coefficient of a jet is a series in time. */
#include "taylor.h"

#define SERIES(monomial, slot) ROW(t->jets[monomial], slot)

void jets_seed(taylor *t, num *table, const num *jet) {
    const cg_problem *p = t->problem;
    int n = t->n, stride = t->stride;
    t->jets[0] = table;
    for (int m = 1; m < p->jet.count; ++m)
        for (int i = 0; i < n; ++i) *SERIES(m, i) = jet ? jet[(m - 1) * n + i] : num_of(m == i + 1);
    for (int j = n; p->jet.degree && j < p->jet.variables; ++j) *SERIES(1 + j, n + 1 + p->wrt[j - n]) = num_of(1);
}

static __attribute__((noinline)) num series_product(const num *a, int degree_a, const num *b, int degree_b,
                                                    int first, int k) {
    return value_product(a, degree_a, b, degree_b, first, k);
}

/* Leibniz's rule. */
static num jet_mul(const taylor *t, const cg_instruction *i, int m, int k) {
    int stride = t->stride;
    bool moves_a = i->depends_a & t->active, moves_b = i->depends_b & t->active;
    if (!moves_a || !moves_b)
        return series_product(SERIES(moves_a ? m : 0, i->a), i->degree_a, SERIES(moves_a ? 0 : m, i->b),
                              i->degree_b, 0, k);
    num sum = num_of(0);
    EACH_PAIR(pair, &t->problem->jet, m)
        sum = num_add(sum, series_product(SERIES(pair[0], i->a), i->degree_a, SERIES(pair[1], i->b), i->degree_b, 0, k));
    return sum;
}

static num jet_sqr(const taylor *t, const cg_instruction *i, int m, int k) {
    int stride = t->stride;
    num half = num_of(0), middle = half;
    EACH_PAIR(pair, &t->problem->jet, m) {
        if (pair[0] > pair[1]) continue;
        num term = series_product(SERIES(pair[0], i->a), i->degree_a, SERIES(pair[1], i->a), i->degree_a, 0, k);
        if (pair[0] == pair[1]) middle = term;
        else half = num_add(half, term);
    }
    return num_add(num_add(half, half), middle);
}

/* Leibniz's rule for a = b out, solved for the newest term. */
static num jet_div(const taylor *t, const cg_instruction *i, int m, int k) {
    int stride = t->stride;
    num rest = SERIES(m, i->a)[k];
    EACH_PAIR(pair, &t->problem->jet, m)
        if (!pair[0] || i->depends_b & t->active)
            rest = num_sub(rest, series_product(SERIES(pair[0], i->b), i->degree_b, SERIES(pair[1], i->out),
                                                ANY_DEGREE, !pair[0], k));
    return num_div(rest, *SERIES(0, i->b));
}

/* The derivative of out = F(a) by the monomial's last variable is b = F'(a) times that of a. */
static num jet_function(const taylor *t, const cg_instruction *i, int m, int k) {
    int stride = t->stride, exponent = 1;
    num sum = num_of(0);
    EACH_PAIR(pair, &t->problem->jet, m) {
        if (!pair[2]) continue;
        num term = series_product(SERIES(pair[0], i->a), i->degree_a, SERIES(pair[1], i->b), ANY_DEGREE, 0, k);
        sum = num_add(sum, num_mul_int(term, pair[2]));
        if (!pair[1]) exponent = pair[2];
    }
    return num_div_int(sum, exponent);
}

static num jet_rule(const taylor *t, const cg_instruction *i, int m, int k) {
    int stride = t->stride;
    switch (i->op) {
    case ADD: return num_add(SERIES(m, i->a)[k], SERIES(m, i->b)[k]);
    case SUB: return num_sub(SERIES(m, i->a)[k], SERIES(m, i->b)[k]);
    case NEG: return num_neg(SERIES(m, i->a)[k]);
    case MUL: return jet_mul(t, i, m, k);
    case SQR: return jet_sqr(t, i, m, k);
    case DIV: return jet_div(t, i, m, k);
    case ODD_POWER: return SERIES(m, i->b)[k];
    default: return jet_function(t, i, m, k);
    }
}

void jets_run(const taylor *t, const cg_program *program, int k) {
    const cg_monomials *jet = &t->problem->jet;
    int stride = t->stride;
    for (int m = 1; m < jet->count; ++m) {
        /* Derivatives of functions are read below the top degree only. */
        int length = m < jet->degree_start[jet->degree] ? program->length : program->value_length;
        for (const cg_instruction *i = program->code; i < program->code + length; ++i)
            if (k <= i->degree && i->depends & t->active && i->op != RATE) SERIES(m, i->out)[k] = jet_rule(t, i, m, k);
    }
}

void jets_solve(const taylor *t, const pass *p) {
    const cg_program *field = &t->problem->field;
    for (int k = 0; k < p->order; ++k) {
        pass_reach(p, k);
        jets_run(t, field, k);
        for (int m = 1; m < t->problem->jet.count; ++m)
            for (int i = 0; i < t->n; ++i) value_integrate(t->jets[m], t->stride, k, i, field->outputs[i], p->backward);
    }
    num_limit_bits(NUM_BITS);
}

/* Coefficient m of the sum of x_k clock^k, where x is the series in `slot`. */
static num retimed(const taylor *t, int slot, int m, int degree) {
    const cg_monomials *jet = &t->problem->jet;
    int stride = t->stride;
    num sum = *SERIES(m, slot);
    for (int k = 1; k <= degree; ++k)
        EACH_PAIR(pair, jet, m)
            if (pair[1] >= jet->degree_start[k])
                sum = num_add(sum, num_mul(SERIES(pair[0], slot)[k], t->clock_powers[k * jet->count + pair[1]]));
    return sum;
}

void jets_retime(const taylor *t, num *result, num *clock, const num *rate) {
    const cg_problem *p = t->problem;
    const cg_monomials *jet = &p->jet;
    num *powers = t->clock_powers, *first = powers + jet->count;
    for (int k = 0; rate && k <= jet->degree; ++k) jets_run(t, &p->section, k);
    for (int degree = 1; degree <= jet->degree; ++degree)
        for (int m = jet->degree_start[degree]; m < jet->degree_start[degree + 1]; ++m) {
            for (int k = 2; k <= degree; ++k) {
                num sum = num_of(0);
                EACH_PAIR(pair, jet, m)
                    if (pair[0] && pair[1] >= jet->degree_start[k - 1])
                        sum = num_add(sum, num_mul(first[pair[0]], powers[(k - 1) * jet->count + pair[1]]));
                powers[k * jet->count + m] = sum;
            }
            if (rate) {
                /* The section's coefficient must vanish, and clock[m] enters it only times `rate`. */
                first[m] = num_of(0);
                clock[m] = num_neg(num_div(retimed(t, p->section.outputs[0], m, degree), *rate));
            }
            first[m] = clock[m];
            for (int i = 0; i < t->n; ++i)
                result[m * t->n + i] = rate && i == p->section_index ? num_of(0) : retimed(t, i, m, degree);
        }
}

#undef SERIES

/* N and DN on the modes up to M, in floating point and with polynomials for the coefficients. Each lane has one time.
 * capdgen/pde/field.py counts the roundings. */
#ifndef CG_PDE_FIELD_H
#define CG_PDE_FIELD_H

#include "coefficients.h"
#include "majorants.h"

/* The real and imaginary parts of the complex modes from -reach to reach. A part that symmetry makes zero is null. */
typedef struct { real *parts[2]; } spectrum;

typedef struct {
    const cg_pde *equation;
    const algebra *algebra;
    const coefficients *coefficients;
    spectrum *products;
    real *state, *sums;
    real *turned; /* [r][k + K]: the real part of i^r g_k, for a multiplier g */
} field;

/* Bit 0 says whether a product has a real part, and bit 1 whether it has an imaginary one. */
LOCAL int parts_of(const cg_pde *e, const cg_product *p) {
    if (p->first >= 0) {
        int f = parts_of(e, e->products + p->first), g = parts_of(e, e->products + p->last);
        return f == 3 || g == 3 ? 3 : f == g ? 1 : 2;
    }
    if (p->source < 0) return p->source == CG_SINE ? 2 : 1;
    const cg_unknown *u = e->unknowns + p->source;
    return u->has_cosines << (p->order & 1) | u->has_sines << (~p->order & 1);
}

LOCAL void field_layout(field *f, arena *room, const cg_pde *e) {
    f->products = TAKE(room, spectrum, e->product_count);
    EACH(j, e->product_count) EACH(part, 2) {
        if (!(parts_of(e, e->products + j) >> part & 1)) continue;
        real *modes = TAKE(room, real, 2 * e->products[j].reach + 1);
        if (modes) f->products[j].parts[part] = modes + e->products[j].reach;
    }
    f->state = TAKE(room, real, e->size), f->sums = TAKE(room, real, (double)e->size * e->size);
    f->turned = TAKE(room, real, 4 * (4 * e->modes + 1));
}

/* A real mode is e^(ikx)/2 times 1 or i^3, plus the conjugate. A derivative adds to that power of i. */
INLINE int quarter_turns(const cg_mode *mode, int order) { return order + 3 * mode->is_sine; }

LOCAL void fill_factor(const field *f, const cg_product *p, const spectrum *out) {
    const cg_pde *e = f->equation;
    if (p->source < 0) {
        out->parts[p->source == CG_SINE][p->order] = real_of(p->source == CG_SINE ? -0.5 : p->order ? 0.5 : 1);
        return;
    }
    EACH(i, e->size) {
        const cg_mode *mode = e->entries + i;
        if (mode->unknown != p->source) continue;
        int k = mode->number, turns = quarter_turns(mode, p->order);
        out->parts[turns & 1][k] = f->state[i] * (whole_power(f->algebra, k, p->order) * (k ? 0.5 : 1))
            * (turns & 2 ? -1.0 : 1.0);
    }
}

LOCAL void fill_product(const field *f, const cg_product *p, const spectrum *out) {
    int wide = f->equation->products[p->first].reach, narrow = f->equation->products[p->last].reach;
    EACH(a, 2) EACH(b, 2) {
        const real *first = f->products[p->first].parts[a], *last = f->products[p->last].parts[b];
        if (!first || !last) continue;
        real *sums = out->parts[a ^ b];
        for (int n = -narrow; n <= narrow; ++n) {
            real factor = a & b ? -last[n] : last[n];
            int top = n + wide < p->reach ? n + wide : p->reach;
            for (int k = positive_part(n - wide); k <= top; ++k) sums[k] = real_mul_add(factor, first[k - n], sums[k]);
        }
    }
}

/* Fills the first products, for `count` <= CG_LANES times. Entry i of the state at time j is AT(states, j, i * stride). */
LOCAL void field_load(const field *f, grid states, int stride, int count, int products) {
    const cg_pde *e = f->equation;
    EACH(i, e->size) EACH_LANE(lane) f->state[i][lane] = lane < count ? AT(states, lane, i * stride) : 0;
    EACH(j, products) {
        const cg_product *p = e->products + j;
        const spectrum *out = f->products + j;
        EACH(part, 2) if (out->parts[part]) EACH(k, p->reach + 1) out->parts[part][k] = real_of(0);
        (p->first < 0 ? fill_factor : fill_product)(f, p, out);
        EACH(part, 2) if (out->parts[part]) EACH(k, p->reach)
            out->parts[part][-k - 1] = (part ? -1.0 : 1.0) * out->parts[part][k + 1];
    }
}

enum { NO_PARAMETER = -1 };

/* N at the loaded states and these s, laid out as they were. With a parameter it is the source of its column instead:
 * the whole right side, with the slopes by it for the rates and the coefficients. */
LOCAL void field_sums(const field *f, grid out, int stride, int count, real s, int parameter) {
    const cg_pde *e = f->equation;
    EACH(i, e->size) f->sums[i] = real_of(0);
    for (const cg_term *t = e->terms; t < e->terms + e->term_count; ++t) {
        real coefficient = parameter == NO_PARAMETER ? coefficient_at(f->coefficients, t->coefficient, s)
                                                     : real_of(slope_by(e, parameter, e->size + t->coefficient));
        EACH(i, e->size) {
            const cg_mode *mode = e->entries + i;
            const real *part = f->products[t->product].parts[mode->is_sine];
            if (mode->unknown != t->unknown || !part || mode->number > e->products[t->product].reach) continue;
            f->sums[i] += coefficient * part[mode->number] * (mode->is_sine ? -2.0 : mode->number ? 2.0 : 1.0);
        }
    }
    if (parameter != NO_PARAMETER) EACH(i, e->size) f->sums[i] += slope_by(e, parameter, i) * f->state[i];
    EACH(lane, count) EACH(i, e->size) AT(out, lane, i * stride) = f->sums[i][lane];
}

INLINE void field_values(const field *f, grid out, int stride, int count, real s) {
    field_sums(f, out, stride, count, s, NO_PARAMETER);
}

/* With a row for each time, in which each entry has a padded row of sources. */
LOCAL void field_sources(const field *f, double *out, int count) {
    int width = padded(f->equation->carried), size = f->equation->size * width;
    EACH(j, count * size) out[j] = 0;
    EACH(a, f->equation->carried) field_sums(f, grid_of(out + a, size), width, count, real_of(0), a);
}

/* The end of the terms of DN, from t on, that multiply the same derivative in the same equation. */
INLINE const cg_term *end_of_multiplier(const cg_pde *e, const cg_term *t) {
    const cg_term *end = t;
    while (end < e->partials + e->partial_count && end->unknown == t->unknown && end->source == t->source
           && end->order == t->order) ++end;
    return end;
}

#define EACH_MULTIPLIER(t, end, e) \
    for (const cg_term *t = (e)->partials, *end; \
         t < (e)->partials + (e)->partial_count && (end = end_of_multiplier(e, t)); t = end)

INLINE real *turned(const field *f, int turns) {
    return f->turned + (turns & 3) * (4 * f->equation->modes + 1) + 2 * f->equation->modes;
}

LOCAL void fill_multiplier(const field *f, const cg_term *t, const cg_term *end, real s) {
    int last = 2 * f->equation->modes;
    real *parts[2] = {turned(f, 0), turned(f, 3)};
    for (int k = -last; k <= last; ++k) parts[0][k] = parts[1][k] = real_of(0);
    for (; t < end; ++t) {
        real coefficient = coefficient_at(f->coefficients, t->coefficient, s);
        int reach = f->equation->products[t->product].reach, top = reach < last ? reach : last;
        EACH(part, 2) {
            const real *modes = f->products[t->product].parts[part];
            for (int k = -top; modes && k <= top; ++k) parts[part][k] += coefficient * modes[k];
        }
    }
    for (int k = -last; k <= last; ++k) turned(f, 2)[k] = -parts[0][k], turned(f, 1)[k] = -parts[1][k];
}

/* DN at the loaded states, which need all their products: a square matrix by rows for each time.
 * Mode k of g (d e^(ilx) + its conjugate) is g_(k-l) d + g_(k+l) conj d. A real coefficient is the real part of that,
 * times 2 for a cosine, 2i for a sine, and 1 for the constant. */
LOCAL void field_slopes(const field *f, double *out, int count, real s) {
    const cg_pde *e = f->equation;
    int n = e->size;
    EACH(i, n * n) f->sums[i] = real_of(0);
    EACH_MULTIPLIER(t, end, e) {
        fill_multiplier(f, t, end, s);
        EACH(j, n) {
            if (e->entries[j].unknown != t->source) continue;
            int l = e->entries[j].number, turns = quarter_turns(e->entries + j, t->order);
            double weight = whole_power(f->algebra, l, t->order);
            const real *below[2] = {turned(f, turns) - l, turned(f, 1 + turns) - l};
            const real *above[2] = {turned(f, -turns) + l, turned(f, 1 - turns) + l};
            EACH(i, n) {
                cg_mode row = e->entries[i];
                if (row.unknown != t->unknown) continue;
                f->sums[i * n + j] += (below[row.is_sine][row.number] + above[row.is_sine][row.number])
                    * (row.number ? weight : weight / 2);
            }
        }
    }
    EACH(i, n) EACH(lane, count) EACH(j, n) out[((ptrdiff_t)lane * n + i) * n + j] = f->sums[i * n + j][lane];
}

/* The s of up to CG_LANES nodes, from their rows of T_i. */
INLINE real node_times(const double *rows, int count) {
    real s = real_of(0);
    EACH(lane, count) s[lane] = rows[lane * TERMS + 1];
    return s;
}

INLINE int lanes_left(int first, int count) { return count - first < CG_LANES ? count - first : CG_LANES; }

#endif

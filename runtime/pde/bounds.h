/* Bounds on N and DN over a step, in all modes. */
#ifndef CG_PDE_BOUNDS_H
#define CG_PDE_BOUNDS_H

#include "field.h"

/* For all u within given distances of a function p on M modes, and all coefficients. N~ is N with the polynomials for its
 * coefficients. The matrices bound their operators entry by entry. */
typedef struct {
    majorant *values;   /* N(u), for each unknown */
    grid slopes;        /* DN(u), with a further row and column for the tail of each unknown */
    grid bend;          /* DN(p + r (u - p)) - DN(p), over r */
    double *value_swing; /* the part of N(p) that the sources of the carried parameters stand for */
    double *value_blur;  /* N(p) less N~(p) and that part, and what their roundings at the nodes can hide between them */
    grid slope_blur;     /* likewise for DN(p) - DN~(p) times a vector */

    majorant *whole, *gap; /* of each product at u; and of that minus the product at p */
    majorant total;
    double *blurs, *moduli, *column, *row;
} bounds;

LOCAL majorant *take_majorants(arena *room, const algebra *a, int count) {
    majorant *list = TAKE(room, majorant, count);
    EACH(j, count) {
        majorant f = take_majorant(room, a);
        if (list) list[j] = f;
    }
    return list;
}

LOCAL void bounds_layout(bounds *b, arena *room, const cg_pde *e, const algebra *a) {
    int n = e->size;
    b->values = take_majorants(room, a, e->unknown_count), b->total = take_majorant(room, a);
    b->whole = take_majorants(room, a, e->product_count), b->gap = take_majorants(room, a, e->product_count);
    b->slopes = take_grid(room, n + e->unknown_count, n + e->unknown_count);
    b->bend = take_grid(room, n, n), b->slope_blur = take_grid(room, n, n);
    b->value_swing = TAKE(room, double, n), b->value_blur = TAKE(room, double, n);
    b->blurs = TAKE(room, double, e->term_count);
    b->moduli = TAKE(room, double, e->modes + 1);
    b->column = TAKE(room, double, e->modes + 1), b->row = TAKE(room, double, e->modes + 1);
}

INLINE int waves_of(const cg_pde *e, int unknown) {
    return e->unknowns[unknown].has_cosines + e->unknowns[unknown].has_sines;
}

/* A derivative of an unknown whose entries are at most the distances, plus the sizes if there are any. */
LOCAL void bound_factor(const bounds *b, const field *f, majorant *out, const cg_product *p, const double *sizes,
                        const double *distances, const double *tails) {
    const cg_pde *e = f->equation;
    EACH(k, e->modes + 1) b->moduli[k] = 0;
    EACH(i, e->size) {
        int k = e->entries[i].number;
        if (e->entries[i].unknown == p->source) b->moduli[k] += (distances[i] + (sizes ? sizes[i] : 0)) * (k ? 0.5 : 1);
    }
    majorant_function(f->algebra, out, b->moduli, tails[p->source] * waves_of(e, p->source) / 2, p->order);
}

/* The gap of a product comes from changing one factor at a time. */
LOCAL void bound_products(const bounds *b, const field *f, const double *sizes, const double *distances,
                          const double *tails) {
    const cg_pde *e = f->equation;
    const algebra *a = f->algebra;
    EACH(j, e->product_count) {
        const cg_product *p = e->products + j;
        majorant *whole = b->whole + j, *gap = b->gap + j;
        majorant_clear(a, whole), majorant_clear(a, gap);
        if (p->first >= 0) {
            majorant_add_product(a, whole, b->whole + p->first, b->whole + p->last);
            majorant_add_product(a, gap, b->gap + p->first, b->whole + p->last);
            majorant_add_product(a, gap, b->whole + p->first, b->gap + p->last);
        } else if (p->source < 0) majorant_wave(a, whole, p->order);
        else bound_factor(b, f, whole, p, sizes, distances, tails), bound_factor(b, f, gap, p, NULL, distances, tails);
    }
}

/* Of those terms from t to the end that are in the equation of an unknown. */
LOCAL void bound_sum(const algebra *a, majorant *out, const cg_term *t, const cg_term *end, int unknown,
                     const double *weights, const majorant *products) {
    majorant_clear(a, out);
    for (; t < end; ++t)
        if (t->unknown == unknown) majorant_add(a, out, weights[t->coefficient], products + t->product);
}

LOCAL void add_couplings(const field *f, grid out, const cg_term *t, const majorant *g) {
    const cg_pde *e = f->equation;
    const double *line = plain_line(f->algebra, g);
    EACH(i, e->size) {
        if (e->entries[i].unknown != t->unknown) continue;
        EACH(j, e->size)
            if (e->entries[j].unknown == t->source)
                AT(out, i, j) += coupling(f->algebra, line, t->order, e->entries[i].number, e->entries[j].number);
    }
}

LOCAL void add_tail_couplings(const bounds *b, const field *f, const cg_term *t, const majorant *g) {
    const cg_pde *e = f->equation;
    int n = e->size;
    AT(b->slopes, n + t->unknown, n + t->source) += tail_couplings(f->algebra, b->column, b->row, g, t->order);
    EACH(i, n) {
        if (e->entries[i].unknown == t->unknown) AT(b->slopes, i, n + t->source) += b->column[e->entries[i].number];
        if (e->entries[i].unknown == t->source) AT(b->slopes, n + t->unknown, i) += b->row[e->entries[i].number];
    }
}

/* Above what underflow can do to an entry of N~(p) or DN~(p). Fewer than 2^60 operations lose 2^-1074 each. The factors
 * that follow have sums of modes below `total`, and their derivatives add 512^11 in all. */
LOCAL double underflow(const field *f, const double *sizes) {
    double total = 1, weight = 1;
    EACH(i, f->equation->size) total += sizes[i];
    EACH(j, f->equation->term_count) weight += f->coefficients->sizes[j] + f->coefficients->models[j].swing;
    weight *= 0x1p-800;
    EACH(j, f->equation->most_factors) weight *= total;
    return weight + FLOOR;
}

/* Above each entry of N(u), with the `blurs` for the sizes of the coefficients. */
LOCAL void bound_entries(bounds *b, const field *f, double *out, double lost) {
    const cg_pde *e = f->equation;
    EACH(c, e->unknown_count) {
        bound_sum(f->algebra, &b->total, e->terms, e->terms + e->term_count, c, b->blurs, b->whole);
        EACH(i, e->size) if (e->entries[i].unknown == c)
            out[i] = plain_size(f->algebra, &b->total, e->entries[i].number) + lost;
    }
}

/* For |p| <= sizes and |u - p| <= distances up to mode M, and these bounds on the tails of u. */
LOCAL void bounds_find(bounds *b, const field *f, const double *sizes, const double *distances, const double *tails) {
    const cg_pde *e = f->equation;
    const algebra *a = f->algebra;
    const double *weights = f->coefficients->sizes, lost = underflow(f, sizes);
    const double rounding = e->lebesgue * e->roundings * ROUNDING;
    const linear_model *models = f->coefficients->models;
    int n = e->size, rows = n + e->unknown_count;
    bound_products(b, f, sizes, distances, tails);
    EACH(c, e->unknown_count) bound_sum(a, b->values + c, e->terms, e->terms + e->term_count, c, weights, b->whole);
    EACH(j, e->term_count) b->blurs[j] = models[j].swing;
    bound_entries(b, f, b->value_swing, 0);
    EACH(j, e->term_count) b->blurs[j] = models[j].rest + rounding * (weights[j] + models[j].swing);
    bound_entries(b, f, b->value_blur, lost);
    EACH(j, e->term_count) b->blurs[j] = f->coefficients->radii[j] + rounding * weights[j];
    EACH_ENTRY(i, j, rows, rows) LANES(b->slopes, i, j) = real_of(FLOOR);
    EACH_ENTRY(i, j, n, n) LANES(b->bend, i, j) = real_of(FLOOR), LANES(b->slope_blur, i, j) = real_of(lost);
    EACH_MULTIPLIER(t, end, e) {
        bound_sum(a, &b->total, t, end, t->unknown, weights, b->whole);
        add_couplings(f, b->slopes, t, &b->total), add_tail_couplings(b, f, t, &b->total);
        bound_sum(a, &b->total, t, end, t->unknown, weights, b->gap);
        add_couplings(f, b->bend, t, &b->total);
        bound_sum(a, &b->total, t, end, t->unknown, b->blurs, b->whole);
        add_couplings(f, b->slope_blur, t, &b->total);
    }
}

INLINE num rate_of(const cg_pde *e, int unknown, int k) {
    return num_load((const cell *)e->rates + unknown * (2 * e->modes + 1) + k);
}

/* Above the norm sup w^k |u_k'| of the tail of an unknown's rate, from the bound on its tail and a majorant of N. */
LOCAL double tail_speed(const cg_pde *e, const algebra *a, int unknown, double tail, const majorant *value) {
    const cg_unknown *u = e->unknowns + unknown;
    double speed = (u->steepest * tail + 2 * value->size) * beyond(&a->ratio, u->order);
    for (int k = a->modes + 1; k <= a->last; ++k)
        speed = larger(speed,
                       (size_of(rate_of(e, unknown, k)) * tail * a->shape[k] + 2 * value->body[k]) * a->ratio.powers[k]);
    return speed;
}

#endif

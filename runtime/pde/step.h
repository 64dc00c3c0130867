/* One step of the exponential method. docs/pde.md has the proof, under "One step".
 *
 * Polynomials in time nearly solve the equation from the centre of a cloud, and the variational equation from its other
 * columns. Their defects are bounded, and a linear comparison system turns defects into errors. */
#ifndef CG_PDE_STEP_H
#define CG_PDE_STEP_H

#include "approximation.h"
#include "cloud.h"
#include "damping.h"
#include "resolvent.h"

enum { ATTEMPTS = 6 };
#define SLOPE_TOLERANCE 0x1p12 /* times that of the state */

/* The state, and each column of the derivative, is near the combination of the polynomials that `combine` bounds.
 * Nothing holds unless `step_prove` has succeeded, and there has been no fault. */
typedef struct {
    const cg_pde *equation;
    const cloud *cloud;
    double h, tolerance;
    algebra algebra;
    coefficients coefficients;
    field field;
    damping damping;
    approximation approximation;
    bounds bounds;
    resolvent resolvent;

    /* With the columns of the cloud. The series has a row for each term, in which the entries are `width` apart. */
    int width;
    grid series, sizes, defects, misses, truncations;

    /* With the columns of the errors; from `jumps` on, with further rows for the tails. */
    grid reach, drive, bent, jumps, forces, right, means, over, end;

    /* While the errors are below `margins` and the tails below `guesses`, each entry is within `distances` of the centre's
     * polynomial, and its rate within `speeds` of that polynomial's. */
    double *margins, *guesses, *distances, *speeds;
    double *tails, *end_tails; /* over the step, and at its end */
    double *centre_sizes, *from_tails;
    linear_model *rate_models;
    grid path, responses, linear, blur, values, rates, pushes;
    double *slopes;
} step;

LOCAL void step_layout(step *s, arena *room, const cg_pde_batch *batch, const cloud *c) {
    const cg_pde *e = batch->equations;
    int n = e->size, rows = n + e->unknown_count, width = (int)c->columns.pitch;
    s->cloud = c, s->tolerance = batch->tolerance;
    algebra_layout(&s->algebra, room, e->modes, e->power);
    coefficients_layout(&s->coefficients, room, e, batch->slots);
    s->field = (field){.algebra = &s->algebra, .coefficients = &s->coefficients};
    field_layout(&s->field, room, e), damping_layout(&s->damping, room, e);
    approximation_layout(&s->approximation, room, n, batch->carried), bounds_layout(&s->bounds, room, e, &s->algebra);
    resolvent_layout(&s->resolvent, room, rows);

    grid *wide[] = {&s->sizes, &s->defects, &s->misses, &s->truncations, &s->blur, &s->pushes};
    grid *narrow[] = {&s->reach, &s->drive, &s->bent, &s->jumps, &s->forces, &s->right, &s->means, &s->over, &s->end};
    double **lists[] = {&s->margins, &s->guesses, &s->distances, &s->speeds, &s->tails, &s->end_tails, &s->centre_sizes,
                        &s->from_tails};
    EACH(i, (int)(sizeof wide / sizeof *wide)) *wide[i] = take_grid(room, n, width);
    EACH(i, (int)(sizeof narrow / sizeof *narrow)) *narrow[i] = take_grid(room, rows, c->error_columns);
    EACH(i, (int)(sizeof lists / sizeof *lists)) *lists[i] = TAKE(room, double, rows);
    s->series = take_grid(room, TERMS, n * width), s->linear = take_grid(room, TERMS, n * width);
    s->values = take_grid(room, CG_LANES, n * width), s->rates = take_grid(room, CG_LANES, n * width);
    s->path = take_grid(room, TERMS, n * CG_LANES), s->slopes = TAKE(room, double, CG_LANES * n * n);
    s->responses = take_grid(room, TERMS, n * padded(batch->carried)), s->rate_models = TAKE(room, linear_model, n);
}

INLINE num entry_rate(const cg_pde *e, int i) { return rate_of(e, e->entries[i].unknown, e->entries[i].number); }

LOCAL void step_set_equation(step *s, const cg_pde *e) {
    if (e == s->equation) return;
    s->equation = s->field.equation = e, s->h = 0;
    algebra_fill(&s->algebra, num_load(e->weights), num_load((const cell *)e->weights + 1));
    EACH(i, e->size) s->rate_models[i] = model_about(e, i, s->approximation.rates[i] = middle_of(entry_rate(e, i)));
}

/* One term of the series, or one time of some values, as a matrix. */
INLINE grid slice(const step *s, grid stack, int row) { return (grid){&AT(stack, row, 0), s->width}; }

/* The tables for a length are kept while it serves. */
LOCAL void step_set_length(step *s, double h) {
    if (h == s->h) return;
    damping_over(&s->damping, s->equation, h), approximation_fit(&s->approximation, s->equation, h);
    s->h = fpu_faults() ? 0 : h;
}

LOCAL void step_approximate(step *s) {
    const cloud *c = s->cloud;
    int n = c->n, carried = s->equation->carried;
    double goal = c->counts.shaped || c->error_columns > 1 ? s->tolerance * SLOPE_TOLERANCE / 64 : 0x1p-16;
    s->width = cloud_width(c);
    approximate_solution(&s->approximation, &s->field, s->path, grid_from(c->columns, 0, c->own), s->tolerance / 64);
    approximate_fundamental(&s->approximation, &s->field, s->series, s->width, s->path, goal);
    if (carried) approximate_responses(&s->approximation, &s->field, s->responses, goal);
    EACH(k, TERMS) {
        grid term = slice(s, s->series, k);
        multiply(grid_from(term, 0, c->own), NO_GRID, term, grid_from(c->columns, 0, c->own), n, n, s->width - c->own);
        EACH(i, n) AT(term, i, c->own) = AT(s->path, k, i * CG_LANES);
        EACH(i, n) EACH(a, carried) AT(term, i, c->basis + a) += AT(s->responses, k, i * padded(carried) + a);
    }
}

/* Puts the largest size of each defect at the nodes in `defects`, as floating point finds it. */
LOCAL void see_defects(const step *s) {
    const cg_pde *e = s->equation;
    int n = e->size, width = s->width, own = s->cloud->own;
    EACH_ENTRY(i, j, n, width) LANES(s->defects, i, j) = real_of(0);
    EACH_VECTOR(first, e->nodes) {
        int count = lanes_left(first, e->nodes);
        grid nodes = grid_of(e->at_nodes + first * TERMS, TERMS);
        real times = node_times(nodes.at, count);
        multiply(s->values, NO_GRID, nodes, s->series, count, TERMS, n * width);
        multiply(s->rates, NO_GRID, nodes, s->linear, count, TERMS, n * width);
        field_load(&s->field, grid_from(s->values, 0, own), width, count, e->product_count);
        field_slopes(&s->field, s->slopes, count, times);
        field_values(&s->field, s->path, 1, count, times), field_sources(&s->field, s->approximation.sources, count);
        EACH(node, count) {
            grid rates = slice(s, s->rates, node);
            multiply(s->pushes, NO_GRID, grid_of(s->slopes + node * n * n, n), slice(s, s->values, node), n, n, width);
            EACH(i, n) AT(s->pushes, i, own) = AT(s->path, node, i);
            EACH(i, n) EACH(a, e->carried)
                AT(s->pushes, i, s->cloud->basis + a) += s->approximation.sources[(node * n + i) * padded(e->carried) + a];
            EACH_ENTRY(i, j, n, width)
                LANES(s->defects, i, j) = real_max(LANES(s->defects, i, j),
                                                   real_distance(LANES(s->pushes, i, j), LANES(rates, i, j)));
        }
    }
}

/* Bounds the polynomials, how far they miss the columns of the cloud at the start, and their defects in the equations
 * with N~. Each defect is a polynomial of a degree below the number of nodes. */
LOCAL void step_find_defects(const step *s) {
    const cg_pde *e = s->equation;
    int n = e->size, width = s->width;
    double pace = 2 / s->h;
    EACH_ENTRY(i, j, n, width) {
        real size = real_of(FLOOR), steepness = real_of(0), start = real_of(0), later[2] = {real_of(0), real_of(0)};
        double rate = s->approximation.rates[i];
        for (int k = DEGREE; k >= 0; --k) {
            real term = LANES(s->series, k, i * width + j), slope = later[~k & 1] * (k ? 2.0 : 1.0);
            LANES(s->linear, k, i * width + j) = slope * pace - rate * term;
            later[k & 1] += (double)k * term;
            size += real_abs(term), steepness += (double)(k * k) * real_abs(term), start += k % 2 ? -term : term;
        }
        LANES(s->sizes, i, j) = size;
        LANES(s->misses, i, j) = real_distance(start, LANES(s->cloud->columns, i, j));
        LANES(s->blur, i, j) = SERIES_ERROR * (steepness * pace + absolute(rate) * size);
    }
    see_defects(s);
    EACH(i, n) {
        /* On the centre, the columns of the carried parameters stand for most of the rate's radius. */
        double of_centre = s->rate_models[i].rest + e->lebesgue * SERIES_ERROR * s->rate_models[i].swing;
        double rate_radius = radius_of(entry_rate(e, i));
        s->centre_sizes[i] = AT(s->sizes, i, s->cloud->own);
        EACH_VECTOR(j, width) {
            real seen = LANES(s->defects, i, j), size = LANES(s->sizes, i, j), radius = real_of(rate_radius);
            if (j == s->cloud->own) radius[0] = of_centre;
            LANES(s->truncations, i, j) = LANES(s->misses, i, j) + s->damping.gain[i] * seen;
            LANES(s->defects, i, j) = e->lebesgue * (seen + LANES(s->blur, i, j)) + radius * size + FLOOR;
            LANES(s->misses, i, j) += SERIES_ERROR * size;
        }
    }
}

/* F of the comparison system, for the bounds at hand. */
LOCAL void find_forces(const step *s) {
    const bounds *b = &s->bounds;
    const cloud *c = s->cloud;
    int n = c->n, columns = c->error_columns;
    double ratio = s->algebra.ratio.powers[s->algebra.modes + 1]; /* from a bound S to a norm */
    EACH_ENTRY(i, j, n, columns) LANES(s->bent, i, j) = LANES(s->reach, i, j);
    EACH(i, n) AT(s->bent, i, 0) = s->distances[i] / 2;
    multiply(s->forces, s->drive, b->slope_blur, s->reach, n, n, columns);
    multiply(s->forces, s->forces, b->bend, s->bent, n, n, columns);
    multiply(grid_from(s->forces, n, 0), NO_GRID, grid_from(b->slopes, n, 0), s->reach, c->unknowns, n, columns);
    EACH(i, n) {
        s->from_tails[i] = dot(&AT(b->slopes, i, n), s->guesses, c->unknowns) * ratio;
        AT(s->forces, i, 0) += b->value_blur[i] + s->from_tails[i];
    }
    EACH(u, c->unknowns) AT(s->forces, n + u, 0) = 0; /* the tail of the state has a bound of its own */
}

/* Bounds the largest errors over the step, or their means. */
LOCAL void solve_comparison(const step *s, grid out, bool is_mean) {
    const damping *d = &s->damping;
    int rows = s->cloud->n + s->cloud->unknowns, columns = s->cloud->error_columns;
    EACH_ENTRY(i, j, rows, columns)
        LANES(s->right, i, j) = (is_mean ? d->mean[i] : peak_of(d, i)) * LANES(s->jumps, i, j)
                                + d->gain[i] * LANES(s->forces, i, j) + FLOOR;
    multiply(out, NO_GRID, s->resolvent.total, s->right, rows, rows, columns);
}

/* The errors at the end, and the speeds. A fast transient is brief, so its mean does better than its peak. */
LOCAL void finish_step(const step *s) {
    const bounds *b = &s->bounds;
    const damping *d = &s->damping;
    int n = s->cloud->n, rows = n + s->cloud->unknowns, columns = s->cloud->error_columns;
    solve_comparison(s, s->means, true);
    multiply(s->end, s->forces, b->slopes, s->over, rows, rows, columns);
    multiply(s->right, s->forces, b->slopes, s->means, n, rows, columns);
    EACH_ENTRY(i, j, rows, columns) {
        real added = d->gain[i] * LANES(s->end, i, j);
        if (i < n) added = real_min(added, peak_of(d, i) * s->h * LANES(s->right, i, j));
        LANES(s->end, i, j) = d->decay[i] * LANES(s->jumps, i, j) + added + FLOOR;
    }
    EACH(i, n) {
        double own = AT(s->defects, i, s->cloud->own) + b->value_blur[i] + s->from_tails[i];
        own += b->value_swing[i] + s->rate_models[i].swing * s->centre_sizes[i];
        s->speeds[i] = size_of(entry_rate(s->equation, i)) * s->distances[i] + dot(&AT(b->slopes, i, 0), s->distances, n) + own;
    }
}

/* Whether no solution can reach the margins or the guesses. If one might, they are widened. */
LOCAL bool stays_inside(const step *s) {
    const cloud *c = s->cloud;
    bool is_inside = true;
    EACH(u, c->unknowns) {
        s->end_tails[u] = damped_tail(&s->damping, s->equation, &s->algebra, u, c->tails[u], s->bounds.values + u);
        s->tails[u] = larger(c->tails[u], s->end_tails[u]);
        is_inside &= s->tails[u] < s->guesses[u];
    }
    EACH(i, c->n) is_inside &= AT(s->over, i, 0) < s->margins[i];
    if (is_inside) return true;
    EACH(i, c->n) s->margins[i] = larger(s->margins[i], 2 * AT(s->over, i, 0));
    EACH(u, c->unknowns) s->guesses[u] = larger(s->guesses[u], 1.5 * s->tails[u]);
    return false;
}

/* Starts from the errors of the step before. */
LOCAL bool step_prove(step *s, const double *last_errors) {
    const cloud *c = s->cloud;
    int n = c->n, rows = n + c->unknowns, columns = c->error_columns;
    combine(c, s->reach, s->sizes, false), combine(c, s->jumps, s->misses, true), combine(c, s->drive, s->defects, true);
    EACH_ENTRY(u, j, c->unknowns, columns) LANES(s->jumps, n + u, j) = LANES(c->slope_tails, u, j);
    double largest = larger(largest_entry(s->reach, n, columns), largest_entry(c->spread, n, columns));
    if (!(larger(largest, largest_entry(s->sizes, n, s->width)) < LARGEST)) return false;
    EACH(i, n) s->margins[i] = 2 * last_errors[i];
    EACH(u, c->unknowns) s->guesses[u] = 1.5 * c->tails[u];
    EACH(attempt, ATTEMPTS) {
        EACH(u, c->unknowns) if (!(s->guesses[u] < LARGEST)) return false;
        EACH(i, n) s->distances[i] = AT(s->reach, i, 0) + s->margins[i];
        bounds_find(&s->bounds, &s->field, s->centre_sizes, s->distances, s->guesses);
        if (fpu_faults() || !resolvent_find(&s->resolvent, s->bounds.slopes, s->damping.gain)) return false;
        find_forces(s);
        solve_comparison(s, s->over, false);
        if (!stays_inside(s)) continue;
        finish_step(s);
        return largest_entry(s->over, rows, columns) < LARGEST;
    }
    return false;
}

/* The truncation errors over what is tolerated. This only steers the steps. */
LOCAL double step_excess(const step *s) {
    const cloud *c = s->cloud;
    double scale = 0x1p-300, unavoidable = 0, truncation = 0;
    EACH(i, c->n) {
        scale = larger(scale, larger(s->centre_sizes[i], s->distances[i]));
        unavoidable = larger(unavoidable, s->damping.gain[i] * (AT(s->forces, i, 0) - AT(s->drive, i, 0)));
        truncation = larger(truncation, AT(s->truncations, i, c->own)
                            + dot(&AT(s->truncations, i, c->basis), c->radii, c->counts.shaped));
    }
    double allowed = larger(s->tolerance * scale, unavoidable / 8);
    double excess = larger(truncation / allowed, s->coefficients.truncation);
    double tolerated = smaller(larger(s->tolerance * SLOPE_TOLERANCE, allowed / scale), 0x1p-10);
    int count = c->error_columns - 1;
    if (!count) return excess;
    double slopes = 0, lost = 0;
    EACH(i, c->n) for (int j = c->own + 1; j <= c->own + count; ++j)
        slopes = larger(slopes, absolute(AT(c->columns, i, j))), lost = larger(lost, AT(s->truncations, i, j));
    return larger(excess, lost / (tolerated * slopes + FLOOR));
}

/* Holds the solutions and their derivatives at all times with s in the window; or, if `is_end`, at s = 1. */
LOCAL void step_read(const step *s, reading *out, num window, bool is_end) {
    const cloud *c = s->cloud;
    chebyshev_range range = chebyshev_over(window);
    grid errors = is_end ? s->end : s->over;
    EACH_ENTRY(i, j, c->n, s->width) {
        real value = real_of(0), blur = real_of(FLOOR);
        EACH(k, TERMS) {
            real term = LANES(s->series, k, i * s->width + j);
            value += range.centres[k] * term, blur += range.radii[k] * real_abs(term);
        }
        if (j < c->own) blur += (c->n + 1) * ROUNDING * real_abs(value); /* for the product with each frame */
        LANES(out->values, i, j) = flushed(value), LANES(s->blur, i, j) = blur;
    }
    combine(c, out->errors, s->blur, true);
    EACH_ENTRY(i, j, c->n, c->error_columns) LANES(out->errors, i, j) += LANES(errors, i, j);
    EACH_ENTRY(u, j, c->unknowns, c->error_columns) LANES(out->errors, c->n + u, j) = LANES(errors, c->n + u, j);
    out->tails = is_end ? s->end_tails : s->tails;
}

/* Encloses a row times the centre's polynomial, and times its rate, over a range of s. */
LOCAL void step_along(const step *s, num *value, num *rate, const num *row, const chebyshev_range *range) {
    num series[TERMS];
    nums_clear(series, TERMS);
    EACH(i, s->cloud->n) {
        if (size_of(row[i]) == 0) continue;
        EACH(k, TERMS)
            series[k] = num_point_mul_add(num_of(AT(s->series, k, i * s->width + s->cloud->own)), row[i], series[k]);
    }
    chebyshev_enclose(value, rate, series, range);
    *rate = num_div(num_mul_int(*rate, 2), num_of(s->h));
}

#endif

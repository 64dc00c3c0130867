/* Polynomials that nearly solve the mode equations over a step. No proof rests on how they are found.
 *
 * Each mode is fitted by least squares to its own linear equation and its initial value, and the other terms are
 * iterated. A mode that decays too fast for any polynomial gives up its initial value, and not its equation. */
#ifndef CG_PDE_APPROXIMATION_H
#define CG_PDE_APPROXIMATION_H

#include "field.h"

enum { MOST_ROUNDS = 40 };

typedef struct {
    double *rates;           /* of each entry */
    double *fit, *at_once;   /* [entry]: from g at the nodes to the series of y, or to y there, if y' = ly + g and y(0) = 0 */
    double *values, *forces; /* [node][entry][column] */
    double *slopes;          /* [node]: a square matrix */
    double *sources;         /* [node][entry][parameter] */
    grid start, linear, before;
} approximation;

LOCAL void approximation_layout(approximation *p, arena *room, int n, int carried) {
    int width = padded(n > carried ? n : carried);
    p->rates = TAKE(room, double, padded(n));
    p->fit = TAKE(room, double, n * TERMS * TERMS), p->at_once = TAKE(room, double, n * TERMS * TERMS);
    p->values = TAKE(room, double, TERMS * n * width), p->forces = TAKE(room, double, TERMS * n * width);
    p->slopes = TAKE(room, double, TERMS * n * n), p->sources = TAKE(room, double, TERMS * n * padded(carried));
    p->start = take_grid(room, n, width), p->linear = take_grid(room, n, width), p->before = take_grid(room, n, width);
}

/* By Gram and Schmidt, for the columns of a matrix that are followed by as many right sides. */
LOCAL void least_squares(real out[TERMS][TERMS], real columns[2 * TERMS][TERMS + 1]) {
    real factors[TERMS][TERMS];
    EACH(j, TERMS) {
        real square = real_of(0);
        EACH(i, TERMS + 1) square += columns[j][i] * columns[j][i];
        for (int c = j + 1; c < 2 * TERMS; ++c) {
            real factor = real_of(0);
            EACH(i, TERMS + 1) factor += columns[j][i] * columns[c][i];
            *(c < TERMS ? &factors[j][c] : &out[j][c - TERMS]) = factor /= square;
            EACH(i, TERMS + 1) columns[c][i] -= factor * columns[j][i];
        }
    }
    for (int j = TERMS - 1; j >= 0; --j)
        for (int k = j + 1; k < TERMS; ++k) EACH(c, TERMS) out[j][c] -= factors[j][k] * out[k][c];
}

/* Each lane fits one entry. The equations at the nodes together weigh as much as the initial value. */
LOCAL void approximation_fit(const approximation *p, const cg_pde *e, double h) {
    const double *nodes = e->at_fitted, weight = 1 / __builtin_sqrt(TERMS);
    double slopes[TERMS][TERMS] = {{0}};
    EACH(node, TERMS) EACH(i, TERMS) EACH(j, i) slopes[node][i] += 2 * nodes[node * TERMS + j] * derivative_term(j, i);
    EACH_VECTOR(first, e->size) {
        real columns[2 * TERMS][TERMS + 1], fit[TERMS][TERMS], exponent = h * LANES_AT(p->rates + first);
        EACH(i, TERMS) {
            EACH(node, TERMS) columns[i][node] = weight * (slopes[node][i] - exponent * nodes[node * TERMS + i]);
            EACH(node, TERMS + 1) columns[TERMS + i][node] = real_of(node == i ? weight * h : 0);
            columns[i][TERMS] = real_of(i % 2 ? -1 : 1);
        }
        least_squares(fit, columns);
        EACH(i, TERMS) EACH(j, TERMS) {
            real value = real_of(0);
            EACH(k, TERMS) value += nodes[i * TERMS + k] * fit[k][j];
            EACH(lane, lanes_left(first, e->size)) {
                int place = ((first + lane) * TERMS + i) * TERMS + j;
                p->fit[place] = fit[i][j][lane], p->at_once[place] = value[lane];
            }
        }
    }
}

/* What is iterated: one column by N, or columns by DN. Those of the responses start at zero, and have sources. */
typedef enum { SOLUTION, FUNDAMENTAL, RESPONSES } unknown_kind;

/* The forces at the nodes. They include the linear part at the start. */
LOCAL void fill_forces(const approximation *p, const field *f, int width, unknown_kind kind) {
    const cg_pde *e = f->equation;
    int n = e->size, size = n * width;
    grid values = {p->values, size}, forces = {p->forces, size};
    if (kind != SOLUTION) {
        EACH(node, TERMS)
            multiply(grid_of(p->forces + node * size, width),
                     kind == RESPONSES ? grid_of(p->sources + node * size, width) : p->linear,
                     grid_of(p->slopes + node * n * n, n), grid_of(p->values + node * size, width), n, n, width);
        return;
    }
    EACH_VECTOR(node, TERMS) {
        int count = lanes_left(node, TERMS);
        field_load(f, grid_from(values, node, 0), width, count, e->value_products);
        EACH(lane, count) EACH(i, n) LANES(forces, node + lane, i * width) = real_of(0);
        field_values(f, grid_from(forces, node, 0), width, count, node_times(e->at_fitted + node * TERMS, count));
        EACH(lane, count) EACH(i, n) AT(forces, node + lane, i * width) += AT(p->linear, i, 0);
    }
}

/* From p->start. Row i of term j of the series is at AT(out, j, i * stride). */
LOCAL void iterate(const approximation *p, const field *f, grid out, int stride, double goal, unknown_kind kind) {
    int n = f->equation->size, columns = kind == SOLUTION ? 1 : kind == FUNDAMENTAL ? n : f->equation->carried;
    int width = padded(columns), size = n * width;
    grid latest = {p->values, width}; /* at the last time */
    double change = 0;
    EACH_ENTRY(i, j, n, columns) LANES(p->linear, i, j) = p->rates[i] * LANES(p->start, i, j);
    EACH(node, TERMS) EACH_ENTRY(i, j, n, columns) LANES(latest, node * n + i, j) = LANES(p->start, i, j);
    EACH(round, MOST_ROUNDS) {
        double last = change;
        fill_forces(p, f, width, kind);
        EACH_ENTRY(i, j, n, columns) LANES(p->before, i, j) = LANES(latest, i, j);
        EACH(i, n)
            multiply(grid_of(p->values + i * width, size), grid_of(&AT(p->start, i, 0), 0),
                     grid_of(p->at_once + i * TERMS * TERMS, TERMS),
                     grid_of(p->forces + i * width, size), TERMS, TERMS, columns);
        EACH_ENTRY(i, j, n, columns) LANES(p->before, i, j) -= LANES(latest, i, j);
        change = largest_entry(p->before, n, columns);
        if (fpu_faults() || !(change > goal * largest_entry(latest, n, columns)) || (round > 4 && change >= last)) break;
    }
    EACH(i, n) {
        grid own = grid_from(out, 0, i * stride);
        multiply(own, NO_GRID, grid_of(p->fit + i * TERMS * TERMS, TERMS), grid_of(p->forces + i * width, size), TERMS, TERMS,
                 columns);
        EACH_VECTOR(j, columns) LANES(own, 0, j) += LANES(p->start, i, j);
        EACH_ENTRY(k, j, TERMS, columns) LANES(own, k, j) = flushed(LANES(own, k, j));
    }
}

/* The solution from the first column of `start`. Each entry of the series is the first lane of a vector. */
LOCAL void approximate_solution(const approximation *p, const field *f, grid out, grid start, double goal) {
    EACH(i, f->equation->size) LANES(p->start, i, 0) = real_of(0), AT(p->start, i, 0) = AT(start, i, 0);
    iterate(p, f, out, CG_LANES, goal, SOLUTION);
}

/* The matrix solution of the variational equation along such a path, from the identity. */
LOCAL void approximate_fundamental(const approximation *p, const field *f, grid out, int stride, grid path, double goal) {
    const cg_pde *e = f->equation;
    int n = e->size;
    grid states = {p->values, n * CG_LANES};
    multiply(states, NO_GRID, grid_of(e->at_fitted, TERMS), path, TERMS, TERMS, n * CG_LANES);
    EACH_VECTOR(node, TERMS) {
        int count = lanes_left(node, TERMS);
        field_load(f, grid_from(states, node, 0), CG_LANES, count, e->product_count);
        field_slopes(f, p->slopes + node * n * n, count, node_times(e->at_fitted + node * TERMS, count));
        field_sources(f, p->sources + node * n * padded(e->carried), count);
    }
    EACH(i, n) EACH(j, padded(n)) AT(p->start, i, j) = i == j;
    iterate(p, f, out, stride, goal, FUNDAMENTAL);
}

/* After that, the derivatives of the path by the carried parameters. Each entry of the series is a padded row. */
LOCAL void approximate_responses(const approximation *p, const field *f, grid out, double goal) {
    EACH_ENTRY(i, j, f->equation->size, f->equation->carried) LANES(p->start, i, j) = real_of(0);
    iterate(p, f, out, padded(f->equation->carried), goal, RESPONSES);
}

#endif

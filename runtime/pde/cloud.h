/* The sets of the exponential method, with their derivatives. */
#ifndef CG_PDE_CLOUD_H
#define CG_PDE_CLOUD_H

#include "api.h"
#include "grid.h"

/* MERGED boxes of one age become one box of the next. The first box, which the set brings, is never merged. */
enum { MERGED = 12, OLDEST = 3, NEVER = -1, MOST_BOXES = 2 + (MERGED - 1) * (OLDEST + 1) };

typedef struct { int shaped, boxes, ages[MOST_BOXES]; } cloud_counts;

/* The functions centre + basis r + the sum of frame e over all boxes, with |r| <= radii, each |e| at most column 0 of its
 * box's errors, and the bounds `tails`. Column j of the derivative is column j of the slopes plus the same sum, with
 * column 1 + j of the errors; and the norms of its tails are at most column 1 + j of `slope_tails`.
 *
 * The columns are those of the identity; from `own` on the centre and the slopes; and from `basis` on the basis. A box
 * has its frame under the identity, and its errors under the centre and the slopes. The first entries of r are the
 * offsets of the equation's carried parameters. */
typedef struct {
    int n, unknowns, leading;
    int error_columns, own, basis;
    cloud_counts counts;
    grid columns, boxes, slope_tails;
    double *radii, *tails;
    grid spread; /* above the size of the sum over the boxes, for each column of the errors */
    grid square, merged;
} cloud;

/* The same functions later: `values` takes the place of the columns, and its first ones multiply each frame. There is one
 * more box, whose frame is the identity. Its `errors` have further rows for the tails of the slopes. */
typedef struct {
    grid values, errors;
    const double *tails;
} reading;

INLINE int all_generators(const cg_pde_batch *batch) { return batch->carried + batch->generators; }
INLINE int cloud_width(const cloud *c) { return c->basis + padded(c->counts.shaped); }
INLINE grid frame_of(const cloud *c, int box) { return grid_from(c->boxes, box * c->n, 0); }
INLINE grid errors_of(const cloud *c, int box) { return grid_from(c->boxes, box * c->n, c->own); }

LOCAL void cloud_layout(cloud *c, arena *room, const cg_pde_batch *batch) {
    int n = c->n = batch->equations->size;
    c->unknowns = batch->equations->unknown_count, c->leading = batch->leading;
    c->error_columns = 1 + (n + 1) * batch->degree, c->own = padded(n), c->basis = c->own + padded(c->error_columns);
    c->columns = take_grid(room, n, c->basis + all_generators(batch)), c->boxes = take_grid(room, MOST_BOXES * n, c->basis);
    c->slope_tails = take_grid(room, c->unknowns, c->error_columns);
    c->radii = TAKE(room, double, all_generators(batch)), c->tails = TAKE(room, double, c->unknowns);
    c->spread = take_grid(room, n, c->error_columns), c->merged = take_grid(room, n, c->error_columns);
    c->square = take_grid(room, n, n);
}

LOCAL reading take_reading(arena *room, const cloud *c) {
    grid values = take_grid(room, c->n, (int)c->columns.pitch);
    return (reading){values, take_grid(room, c->n + c->unknowns, c->error_columns), NULL};
}

/* Above the size of the sum of frame e over the boxes from `first` on. */
LOCAL void spread_from(const cloud *c, grid out, int first) {
    EACH_ENTRY(i, j, c->n, c->error_columns) LANES(out, i, j) = real_of(FLOOR);
    for (int box = first; box < c->counts.boxes; ++box) {
        EACH_ENTRY(i, j, c->n, c->n) LANES(c->square, i, j) = real_abs(LANES(frame_of(c, box), i, j));
        multiply(out, out, c->square, errors_of(c, box), c->n, c->n, c->error_columns);
    }
}

LOCAL void add_box(cloud *c, grid errors, int age) {
    int box = c->counts.boxes++;
    c->counts.ages[box] = age;
    EACH_ENTRY(i, j, c->n, c->n)
        LANES(frame_of(c, box), i, j) = real_select(real_lane_numbers() == (double)(i - j), real_of(1), real_of(0));
    EACH_ENTRY(i, j, c->n, c->error_columns) LANES(errors_of(c, box), i, j) = LANES(errors, i, j);
}

/* Holds centre + basis box, where the basis has rows for the leading modes only. The derivative is the identity, and its
 * last column all tails of norm 1. Generators of the size of a rounding error join the errors. */
LOCAL void cloud_load(cloud *c, const cg_pde *e, const cell *centre, const cell *box, const cell *basis, int generators,
                      double tail) {
    double size = 0;
    c->counts = (cloud_counts){.shaped = e->carried};
    EACH(a, e->carried) c->radii[a] = 1;
    EACH(i, c->n) {
        size = larger(size, size_of(num_load(centre + i)));
        EACH(j, c->columns.pitch) AT(c->columns, i, j) = j == i || (c->error_columns > 1 && j == c->own + 1 + i);
    }
    EACH_ENTRY(i, j, c->n, c->error_columns) LANES(c->merged, i, j) = real_of(0);
    EACH(g, generators) {
        double radius = radius_of(num_load(box + g)), length = 0;
        EACH(i, c->leading) length = larger(length, size_of(num_load(basis + i * generators + g)));
        bool is_kept = radius * length > ROUNDING * size;
        EACH(i, c->leading) {
            num entry = num_load(basis + i * generators + g);
            AT(c->merged, i, 0) += radius * (is_kept ? radius_of(entry) : size_of(entry));
            if (is_kept) AT(c->columns, i, c->basis + c->counts.shaped) = middle_of(entry);
        }
        if (is_kept) c->radii[c->counts.shaped++] = radius;
    }
    EACH(i, c->n) {
        num point = num_load(centre + i);
        EACH(g, i < c->leading ? generators : 0)
            point = num_point_mul_add(num_mid(num_load(box + g)), num_load(basis + i * generators + g), point);
        AT(c->columns, i, c->own) = middle_of(point), AT(c->merged, i, 0) += radius_of(point);
    }
    EACH(u, c->unknowns) {
        c->tails[u] = tail;
        EACH(j, c->slope_tails.pitch) AT(c->slope_tails, u, j) = c->error_columns > 1 && j == 1 + c->n;
    }
    add_box(c, c->merged, NEVER);
    spread_from(c, c->spread, 0);
}

/* For a matrix of sizes with the columns of the cloud: above the combination of them that gives the state, and above
 * that for each column of the derivative. The state counts from its centre, unless `has_centre`. */
LOCAL void combine(const cloud *c, grid out, grid sizes, bool has_centre) {
    EACH(i, c->n) {
        EACH_VECTOR(j, c->error_columns) LANES(out, i, j) = LANES(sizes, i, c->own + j) + FLOOR;
        AT(out, i, 0) = (has_centre ? AT(out, i, 0) : FLOOR) + dot(&AT(sizes, i, c->basis), c->radii, c->counts.shaped);
    }
    multiply(out, out, sizes, c->spread, c->n, c->n, c->error_columns);
}

/* The errors must cover the rounding of the frames. Their FLOOR covers the flushing, as no box is far above LARGEST. */
LOCAL void cloud_move(cloud *c, const reading *r) {
    cloud_counts *counts = &c->counts;
    EACH(box, counts->boxes) {
        multiply(c->square, NO_GRID, r->values, frame_of(c, box), c->n, c->n, c->n);
        EACH_ENTRY(i, j, c->n, c->n) LANES(frame_of(c, box), i, j) = flushed(LANES(c->square, i, j));
    }
    EACH_ENTRY(i, j, c->n, cloud_width(c) - c->own) LANES(c->columns, i, c->own + j) = LANES(r->values, i, c->own + j);
    EACH(u, c->unknowns) {
        c->tails[u] = r->tails[u];
        for (int j = 1; j < c->error_columns; ++j) AT(c->slope_tails, u, j) = AT(r->errors, c->n + u, j);
    }
    add_box(c, r->errors, 0);
    for (int first, age; (first = counts->boxes - MERGED) > 0
         && (age = counts->ages[first]) == counts->ages[counts->boxes - 1];) {
        spread_from(c, c->merged, first);
        counts->boxes = first;
        add_box(c, c->merged, age + (age < OLDEST));
    }
    spread_from(c, c->spread, 0);
}

/* The cloud as it is. */
LOCAL void read_at_rest(reading *r, const cloud *c) {
    EACH_ENTRY(i, j, c->n, cloud_width(c)) LANES(r->values, i, j) = LANES(c->columns, i, j);
    EACH_ENTRY(i, j, c->n, c->error_columns) LANES(r->errors, i, j) = real_of(0);
    EACH_ENTRY(u, j, c->unknowns, c->error_columns) LANES(r->errors, c->n + u, j) = LANES(c->slope_tails, u, j);
    r->tails = c->tails;
}

/* A row of intervals times a reading: times each of its columns, and times all its boxes. */
typedef struct {
    num *columns;
    double *errors, shape; /* `shape` bounds the part of the basis */
    num *turn, *framed;
    double *sizes;
} projection;

LOCAL void projection_layout(projection *p, arena *room, const cloud *c) {
    p->columns = TAKE(room, num, c->columns.pitch / CG_LANES), p->errors = TAKE(room, double, padded(c->error_columns));
    p->turn = TAKE(room, num, c->n), p->framed = TAKE(room, num, c->own / CG_LANES), p->sizes = TAKE(room, double, c->own);
}

LOCAL void project(projection *p, const cloud *c, const reading *r, const num *row) {
    grid errors = grid_of(p->errors, 0), sizes = grid_of(p->sizes, 0);
    enclose_row(p->columns, row, r->values, c->n, cloud_width(c));
    EACH(i, c->n) p->sizes[i] = size_of(row[i]), p->turn[i] = entry_of(p->columns, i);
    multiply(errors, NO_GRID, sizes, r->errors, 1, c->n, c->error_columns);
    EACH(box, c->counts.boxes) {
        enclose_row(p->framed, p->turn, frame_of(c, box), c->n, c->n);
        EACH_VECTOR(j, c->n) LANES_AT(p->sizes + j) = num_ball(p->framed[j / CG_LANES]).hi;
        multiply(errors, errors, sizes, errors_of(c, box), 1, c->n, c->error_columns);
    }
    p->shape = 0;
    EACH(j, c->counts.shaped) p->shape += size_of(entry_of(p->columns, c->basis + j)) * c->radii[j];
}

/* Enclose the row times the state less its centre, and times column j of the derivative. */
INLINE num projected_offset(const projection *p) { return around_zero(p->shape + p->errors[0]); }
INLINE num projected_slope(const projection *p, const cloud *c, int j) {
    return num_add(entry_of(p->columns, c->own + 1 + j), around_zero(p->errors[1 + j]));
}

#endif

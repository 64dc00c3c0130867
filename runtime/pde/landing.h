/* Gathers the arrivals of a set into its result and its final state. */
#ifndef CG_PDE_LANDING_H
#define CG_PDE_LANDING_H

#include "flight.h"

/* Some solutions arrive at `time`, in centre + (I - lean normal)(x - its centre) for x in the reading `state`.
 * Their derivative is (I - slope_lean normal) times that of the reading `moving`. The norm of the tail of its column j
 * grows by at most delays[j] times each unknown's tail speed. The normal is null if nothing leans. */
typedef struct {
    num time;
    const reading *state, *moving;
    const num *normal;
    num *centre, *lean, *slope_lean;
    double *delays, *tail_speeds;
} arrival;

typedef struct {
    const cg_pde_batch *batch;
    const cloud *cloud;
    arrival arrival;
    reading state, moving;
    projection projection;
    num *row, *leaning;
    cell *result, *final;
    int arrivals;
} landing;

INLINE int image_rows(const cg_pde_batch *b) { return b->equations->size + 1 - b->leading + b->shown; }
INLINE long long result_length(const cg_pde_batch *b) {
    return 1 + image_rows(b) * (1 + (b->equations->size + 1) * b->degree);
}
INLINE long long state_length(const cg_pde_batch *b) {
    return 2 + b->equations->size + b->leading * (2 + all_generators(b)) + all_generators(b);
}

LOCAL void landing_layout(landing *l, arena *room, const cg_pde_batch *batch, const cloud *c) {
    arrival *a = &l->arrival;
    num **lists[] = {&a->centre, &a->lean, &a->slope_lean, &l->row, &l->leaning};
    l->batch = batch, l->cloud = c;
    EACH(i, (int)(sizeof lists / sizeof *lists)) *lists[i] = TAKE(room, num, c->n);
    a->delays = TAKE(room, double, c->n + 1), a->tail_speeds = TAKE(room, double, c->unknowns);
    l->state = take_reading(room, c), l->moving = take_reading(room, c);
    projection_layout(&l->projection, room, c);
}

LOCAL void landing_open(landing *l, long long job) {
    l->result = (cell *)l->batch->results + job * result_length(l->batch);
    l->final = (cell *)l->batch->states + job * state_length(l->batch);
    __builtin_memset(l->result, 0, sizeof(cell) * (size_t)result_length(l->batch));
    __builtin_memset(l->final, 0, sizeof(cell) * (size_t)state_length(l->batch));
    l->arrivals = 0;
}

INLINE void gather(const landing *l, cell *place, num x) {
    if (l->arrivals) x = num_hull(x, num_load(place));
    num_store(place, &x, 0);
}

INLINE void set_unit_row(const landing *l, int i) { EACH(j, l->cloud->n) l->row[j] = num_of(i == j); }

/* Projects a reading on the row times (I - lean normal). */
LOCAL void project_leaning(landing *l, const reading *r, const num *lean) {
    const num *normal = l->arrival.normal;
    int n = l->cloud->n;
    num along = num_of(0);
    EACH(i, normal ? n : 0) along = num_add(along, num_mul(l->row[i], lean[i]));
    EACH(i, normal ? n : 0) l->leaning[i] = num_sub(l->row[i], num_mul(along, normal[i]));
    project(&l->projection, l->cloud, r, normal ? l->leaning : l->row);
}

/* Entry i of the hull, and of the shape if it is leading. Returns the former. */
LOCAL num land_entry(landing *l, int i) {
    const cloud *c = l->cloud;
    const projection *p = &l->projection;
    int m = c->leading, generators = all_generators(l->batch);
    cell *centre = l->final + 2 + c->n, *errors = centre + m, *basis = errors + m + generators;
    project_leaning(l, l->arrival.state, l->arrival.lean);
    num x = num_add(l->arrival.centre[i], projected_offset(p));
    gather(l, l->final + 1 + i, x);
    if (i >= m) return x;
    gather(l, centre + i, l->arrival.centre[i]), gather(l, errors + i, around_zero(p->errors[0]));
    EACH(j, c->counts.shaped) gather(l, basis + i * generators + j, entry_of(p->columns, c->basis + j));
    return x;
}

LOCAL num land_coordinate(landing *l, int r) {
    const cell *origin = l->batch->coordinates;
    int m = l->cloud->leading;
    num x = num_of(0);
    EACH(i, l->cloud->n) l->row[i] = i < m ? num_load(origin + m * (1 + i) + r) : num_of(0);
    EACH(i, m) x = num_add(x, num_mul(l->row[i], num_sub(l->arrival.centre[i], num_load(origin + i))));
    project_leaning(l, l->arrival.state, l->arrival.lean);
    return num_add(x, projected_offset(&l->projection));
}

/* Row r of the result, for the row of intervals at hand. */
LOCAL void land_row(landing *l, int r, num x) {
    int rows = image_rows(l->batch), count = l->cloud->error_columns - 1;
    gather(l, l->result + 1 + r, x);
    if (count && l->arrival.normal) project_leaning(l, l->arrival.moving, l->arrival.slope_lean);
    EACH(j, count) gather(l, l->result + 1 + (1 + j) * rows + r, projected_slope(&l->projection, l->cloud, j));
}

LOCAL void land_tails(const landing *l) {
    const arrival *a = &l->arrival;
    const cloud *c = l->cloud;
    int rows = image_rows(l->batch);
    double tail = 0;
    EACH(u, c->unknowns) tail = larger(tail, a->state->tails[u]);
    gather(l, l->final + 1 + c->n, around_zero(tail)), gather(l, l->result + rows, around_zero(tail));
    EACH(j, c->error_columns - 1) {
        double norm = 0;
        EACH(u, c->unknowns)
            norm = larger(norm, AT(a->moving->errors, c->n + u, 1 + j) + (a->normal ? a->tail_speeds[u] * a->delays[j] : 0));
        gather(l, l->result + (2 + j) * rows, around_zero(norm));
    }
}

/* Adds the arrival at hand. */
LOCAL void land(landing *l) {
    const cg_pde_batch *b = l->batch;
    const cloud *c = l->cloud;
    int m = c->leading;
    gather(l, l->result, l->arrival.time), gather(l, l->final, l->arrival.time);
    EACH(i, c->n) {
        set_unit_row(l, i);
        num x = land_entry(l, i);
        if (i >= m || !b->coordinates) land_row(l, i < m ? i : i - m + b->shown, x);
    }
    EACH(r, b->coordinates ? b->shown : 0) land_row(l, r, land_coordinate(l, r));
    EACH(j, c->counts.shaped) gather(l, l->final + 2 + c->n + 2 * m + j, around_zero(c->radii[j]));
    land_tails(l);
    ++l->arrivals;
}

/* The solutions arrive as they are in the reading `state`. */
LOCAL void land_state(landing *l, num time) {
    arrival *a = &l->arrival;
    a->time = time, a->state = a->moving = &l->state, a->normal = NULL;
    EACH(i, l->cloud->n) a->centre[i] = num_of(AT(l->state.values, i, l->cloud->own));
    land(l);
}

LOCAL void land_at_rest(landing *l, const flight *f) { read_at_rest(&l->state, l->cloud), land_state(l, flight_time(f)); }

/* One try at a step towards a range of durations. The flight goes up to its lower end. From there on all of each step
 * arrives, until the upper end is passed. */
LOCAL void pass_duration(flight *f, landing *l, num duration) {
    num before = elapsed(f);
    bool is_early = upper_of(before) < lower_of(duration);
    if (!is_early && lower_of(before) >= upper_of(duration)) {
        if (!l->arrivals) land_at_rest(l, f);
        f->status = CG_DONE;
        return;
    }
    num left = num_sub(duration, before);
    if (!flight_propose(f, is_early ? lower_of(left) : upper_of(left))) return;
    if (!is_early) step_read(&f->step, &l->state, around_zero(1), false), land_state(l, num_add(f->start, duration));
    flight_read_end(f), flight_accept(f);
}

#endif

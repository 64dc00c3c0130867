/* Follows a cloud to a flat section, on which the height normal x + offset is zero.
 *
 * In each step that may touch the section, the rate of the height has one strict sign. Consecutive such steps share an
 * instant, and so the sign. So from a time when all heights have the opposite sign to one when all have this sign, each
 * solution crosses exactly once. */
#ifndef CG_PDE_CROSSING_H
#define CG_PDE_CROSSING_H

#include "landing.h"

enum { NARROWINGS = 4 };

typedef struct {
    flight *flight;
    landing *landing;
    num *normal, offset;
    int side;        /* the sign of all heights, or 0, or CG_SIDE_IN_DOUBT at the start */
    int count;       /* of the crossings that are still to come */
    bool is_leaving; /* whether the set has yet to get clear of the section that it started on */
    double since;    /* the elapsed time at the last crossing that counted */
    double limit;    /* of the next step */
} crossing;

LOCAL void crossing_start(crossing *x, int side) {
    const cg_pde_batch *b = x->flight->batch;
    EACH(i, b->equations->size) x->normal[i] = i < b->leading ? num_load((const cell *)b->plane + i) : num_of(0);
    x->offset = num_load((const cell *)b->plane + b->leading);
    x->side = side, x->count = b->iterates, x->is_leaving = !side || side == CG_SIDE_IN_DOUBT;
    x->since = 0, x->limit = NO_LIMIT;
}

/* Of the centre of a reading. Its projection is left at hand. */
LOCAL num centre_height(const crossing *x, const reading *r) {
    const cloud *c = &x->flight->cloud;
    project(&x->landing->projection, c, r, x->normal);
    return num_add(entry_of(x->landing->projection.columns, c->own), x->offset);
}

LOCAL num heights(const crossing *x, const reading *r) {
    num centre = centre_height(x, r);
    return num_add(centre, projected_offset(&x->landing->projection));
}

/* The rates of the heights of all solutions for s in a window. Their heights go to `height`. */
LOCAL num rates_over(const crossing *x, num window, num *height) {
    const step *s = &x->flight->step;
    chebyshev_range range = chebyshev_over(window);
    double distance = 0, speed = 0;
    num rate;
    step_along(s, height, &rate, x->normal, &range);
    EACH(i, s->cloud->leading)
        distance += size_of(x->normal[i]) * s->distances[i], speed += size_of(x->normal[i]) * s->speeds[i];
    *height = num_add(num_add(*height, around_zero(distance)), x->offset);
    return num_add(rate, around_zero(speed));
}

/* The s at which a solution may cross in this step, by the interval Newton method, with the rates there.
 * Returns whether there are any. */
LOCAL bool find_window(const crossing *x, num *window, num *rate) {
    const step *s = &x->flight->step;
    num unused;
    *window = around_zero(1);
    EACH(round, NARROWINGS) {
        num middle = num_mid(*window);
        step_read(s, &x->landing->state, middle, false);
        num delay = num_div(heights(x, &x->landing->state), *rate);
        *window = num_meet(*window, num_sub(middle, num_div(num_mul_int(delay, 2), num_of(s->h))));
        if (lower_of(*window) > upper_of(*window)) return false;
        *rate = num_meet(*rate, rates_over(x, *window, &unused));
    }
    return true;
}

/* A solution that crosses in the window does so at the time -height/rate after the window's middle. */
LOCAL void land_crossing(const crossing *x, num window, num rate) {
    const step *s = &x->flight->step;
    const cloud *c = s->cloud;
    landing *l = x->landing;
    arrival *a = &l->arrival;
    chebyshev_range range = chebyshev_over(window);
    num half = num_div_int(num_of(s->h), 2);
    double span = radius_of(window) * upper_of(half);
    a->time = num_add(flight_time(x->flight), num_mul(num_add(window, num_of(1)), half));
    a->state = &l->state, a->moving = &l->moving, a->normal = x->normal;
    step_read(s, &l->state, num_mid(window), false);
    num delay = num_div(centre_height(x, &l->state), rate);
    EACH(i, c->n) {
        num unused, velocity, drift = around_zero(smaller(s->speeds[i] * span, 2 * s->distances[i]));
        set_unit_row(l, i), step_along(s, &unused, &velocity, l->row, &range);
        a->centre[i] = num_add(num_sub(num_of(AT(l->state.values, i, c->own)), num_mul(velocity, delay)), drift);
        a->lean[i] = num_div(velocity, rate);
        a->slope_lean[i] = num_div(num_add(velocity, around_zero(s->speeds[i])), rate);
    }
    if (c->error_columns > 1) {
        step_read(s, &l->moving, window, false), project(&l->projection, c, &l->moving, x->normal);
        EACH(j, c->n + 1) a->delays[j] = size_of(num_div(projected_slope(&l->projection, c, j), rate));
        EACH(u, c->unknowns) a->tail_speeds[u] = tail_speed(s->equation, &s->algebra, u, s->tails[u], s->bounds.values + u);
    }
    land(l);
}

/* Looks at a proved step that may touch the section, in which the height moves one way. */
LOCAL void meet_section(crossing *x, num rate, int way) {
    flight *f = x->flight;
    bool counts = !f->batch->direction || f->batch->direction == way;
    if (x->side == CG_SIDE_IN_DOUBT && counts) {
        f->status = CG_START_UNDECIDED;
        return;
    }
    counts &= !x->is_leaving;
    flight_read_end(f);
    int after = sign_of(heights(x, &f->end));
    num window;
    if (counts && x->count == 1 && after != -way && find_window(x, &window, &rate)) {
        if (x->side && !after && lower_of(window) > -0.5) { /* the next step may hold all crossings */
            x->limit = trimmed(f, f->step.h * (lower_of(window) + 0.9) / 2);
            return;
        }
        land_crossing(x, window, rate);
    }
    flight_accept(f);
    x->side = after, x->is_leaving &= !after;
    if (after != way || !counts) return;
    x->since = lower_of(elapsed(f));
    if (!--x->count && !f->status) f->status = x->landing->arrivals ? CG_DONE : CG_NOT_TRANSVERSAL;
}

/* One try at a step. Together the arrivals hold each solution at its last crossing that counts. */
LOCAL void pass_section(crossing *x) {
    flight *f = x->flight;
    if (lower_of(elapsed(f)) - x->since > f->batch->max_time) f->status = CG_NO_CROSSING;
    if (f->status || !flight_propose(f, x->limit)) return;
    x->limit = NO_LIMIT;
    num height, rate = rates_over(x, around_zero(1), &height);
    int way = sign_of(rate);
    if (abs(x->side) == 1 && (sign_of(height) || way == x->side)) flight_read_end(f), flight_accept(f);
    else if (way) meet_section(x, rate, way);
    else flight_shorten(f, x->is_leaving && upper_of(elapsed(f)) == 0 ? CG_START_TANGENT : CG_NOT_TRANSVERSAL);
}

#endif

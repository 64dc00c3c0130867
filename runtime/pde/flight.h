/* Moves a cloud step by step, and chooses the steps. */
#ifndef CG_PDE_FLIGHT_H
#define CG_PDE_FLIGHT_H

#include "step.h"

#define CONTRACTION 0.5  /* of the comparison system, at which steps aim */
#define REJECTED 64.0    /* times the tolerance */
#define SHORTEST 0x1p-12 /* of the time scale of mode K */
#define NO_LIMIT __DBL_MAX__
/* A flight ends after so many steps in a row are forced within that factor of the shortest. */
enum { CRAWLING = 64, PATIENCE = 100 };

typedef struct {
    cell elapsed; /* holds the sum of the steps */
    double h;     /* the length to try next */
    int crawl, failure;
} progress;

/* The cloud holds the solutions after the sum of the steps, from any time in `start`. */
typedef struct {
    const cg_pde_batch *batch;
    cloud cloud;
    step step;
    reading end;
    num start;
    progress progress;
    double *last_errors;
    double shortest, longest, excess;
    bool is_limited; /* whether the step at hand was cut short from outside */
    int status;
} flight;

INLINE num elapsed(const flight *f) { return num_load(&f->progress.elapsed); }
INLINE num flight_time(const flight *f) { return num_add(f->start, elapsed(f)); }

LOCAL void flight_layout(flight *f, arena *room, const cg_pde_batch *batch) {
    f->batch = batch;
    cloud_layout(&f->cloud, room, batch), step_layout(&f->step, room, batch, &f->cloud);
    f->end = take_reading(room, &f->cloud), f->last_errors = TAKE(room, double, f->cloud.n);
}

/* For a cloud that is loaded. */
LOCAL void flight_start(flight *f, const cg_pde *e, num start) {
    double steepest = 1 / f->batch->max_step, fastest = 0x1p-60, strongest = 0;
    step_set_equation(&f->step, e);
    EACH(u, e->unknown_count)
        steepest = larger(steepest, e->unknowns[u].steepest), strongest = larger(strongest, e->unknowns[u].damping);
    EACH(i, e->size) fastest = larger(fastest, upper_of(entry_rate(e, i))), f->last_errors[i] = 0;
    f->shortest = SHORTEST / steepest, f->longest = smaller(f->batch->max_step, 1 / fastest);
    f->start = start, f->status = CG_UNFINISHED;
    f->progress = (progress){.h = 8 / strongest, .failure = CG_TAIL_UNPROVED};
}

/* Steps have few digits, so that their tables serve again. */
INLINE double on_ladder(double h) { return ((real)((mask)real_of(h) & -(INT64_C(1) << 50)))[0]; }

/* At most h, and as a rule such that the elapsed time stays a single number. */
INLINE double trimmed(const flight *f, double h) {
    double before = f->progress.elapsed.hi, exact = -(-before - h) - before;
    return h <= before && exact > 0 ? exact : h;
}

/* About the factor on the step that would bring the truncation errors to the tolerance. */
INLINE double accurate_factor(const flight *f) {
    return real_of_size(real_size(real_of(larger(f->excess, 0x1p-12))) / -(double)DEGREE)[0];
}

/* Tries one step of at most this length, and returns whether it is proved and good enough. If not, the next try is
 * shorter, or the flight has its status. */
LOCAL bool flight_propose(flight *f, double limit) {
    progress *p = &f->progress;
    step *s = &f->step;
    double fixed = f->batch->step;
    p->h = fixed ? fixed : on_ladder(smaller(p->h, f->longest));
    if (p->h < f->shortest && !fixed) return f->status = p->failure, false;
    double h = smaller(trimmed(f, p->h), limit);
    f->is_limited = h == limit;
    coefficients_over(&s->coefficients, s->equation, flight_time(f), h);
    bool is_smooth = !fpu_faults(), is_proved = false;
    if (is_smooth) step_set_length(s, h);
    if (!fpu_faults()) step_approximate(s);
    if (!fpu_faults()) step_find_defects(s);
    if (!fpu_faults() && (is_proved = step_prove(s, f->last_errors))) f->excess = step_excess(s);
    is_proved &= !fpu_faults();
    fpu_clear();
    if (is_proved && (fixed || f->excess < REJECTED || h < 16 * f->shortest)) return p->failure = CG_TAIL_UNPROVED, true;
    if (is_proved) p->h = h * larger(accurate_factor(f), 0.125) / 1.5;
    else if (fixed) f->status = CG_STEP_UNPROVED;
    else p->h = h / 2, p->failure = is_smooth ? p->failure : CG_OUTSIDE_DOMAIN;
    return false;
}

LOCAL void flight_read_end(flight *f) { step_read(&f->step, &f->end, num_of(1), true); }

/* Makes the proposed step, whose end has been read. A fault before it leaves the cloud as it was. */
LOCAL void flight_accept(flight *f) {
    progress *p = &f->progress;
    const step *s = &f->step;
    if (fpu_faults()) return;
    num later = num_add(elapsed(f), num_of(s->h));
    num_store(&p->elapsed, &later, 0);
    cloud_move(&f->cloud, &f->end);
    EACH(i, f->cloud.n) f->last_errors[i] = AT(s->over, i, 0);
    bool is_chosen = f->batch->step || (f->excess > 0x1p-8 && f->excess < REJECTED); /* by the user, or by the tolerance */
    p->crawl = s->h < CRAWLING * f->shortest && !is_chosen ? p->crawl + 1 : 0;
    if (p->crawl > PATIENCE) f->status = CG_TAIL_UNPROVED;
    if (fpu_faults()) f->status = CG_START_OVERFLOWS; /* no state is left */
    if (f->is_limited) return;
    double factor = larger(smaller(accurate_factor(f), CONTRACTION / larger(s->resolvent.radius, 0.25)), 0.5);
    p->h = larger(p->h * factor, smaller(p->h, 16 * f->shortest));
}

/* In place of accepting the step. */
LOCAL void flight_shorten(flight *f, int failure) {
    f->progress.h = f->step.h / 2;
    if (f->progress.h < f->shortest || f->batch->step) f->status = failure;
}

/* Copies all that a flight needs to go on, to a room or from it. Returns the bytes; for a null room it only counts. */
LOCAL size_t flight_transfer(flight *f, char *room, bool is_saving) {
    cloud *c = &f->cloud;
    size_t used = 0, row = sizeof(double) * (size_t)c->n;
#define TRANSFER(at, bytes) \
    if (room) __builtin_memcpy(is_saving ? room + used : (char *)(at), is_saving ? (char *)(at) : room + used, bytes); \
    used += (bytes);
    TRANSFER(&f->progress, sizeof f->progress)
    TRANSFER(&c->counts, sizeof c->counts)
    TRANSFER(f->last_errors, row)
    TRANSFER(c->tails, sizeof(double) * (size_t)c->unknowns)
    TRANSFER(c->slope_tails.at, sizeof(double) * (size_t)(c->unknowns * c->slope_tails.pitch))
    TRANSFER(c->columns.at, row * (size_t)c->columns.pitch)
    TRANSFER(c->spread.at, row * (size_t)c->spread.pitch)
    TRANSFER(c->boxes.at, row * (size_t)(c->counts.boxes * c->boxes.pitch))
#undef TRANSFER
    return used;
}

#endif

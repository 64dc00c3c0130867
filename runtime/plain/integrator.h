/* The integrator for plain numbers, which follows one point and its jet. Nothing here is a bound.
 *
 * The elapsed time grows from 0, also when the series are summed at negative times. Each step but the
 * last ends at an elapsed time that is a double, so no rounding error gathers in the time.
 * Sizes are base-2 logarithms (lanes.h). */
#ifndef CG_PLAIN_INTEGRATOR_H
#define CG_PLAIN_INTEGRATOR_H

#include "../taylor/taylor.h"
#include "../worker.h"

/* The Taylor series in time of a jet, a row for each of its entries, and that of the section. */
typedef struct {
    num *table, *rows;
    const num *section;
} expansion;

typedef struct {
    const cg_problem *problem;
    cg_batch *batch;
    taylor t;
    int n, length;  /* the entries of the state, and of its jet */
    int order, top; /* of the polynomials that are summed, and of the series that choose the step */
    expansion step, probe;
    int *roots, root_count; /* the slots that hold derivatives of powers with a branch point */

    long long job; /* the point at hand, or -1 */
    num *jet;      /* of the flow, by monomials; it begins with the state */
    num *clock;    /* the jet of the time at which the point stands */
    num start_time, duration;
    double elapsed, deadline;
    double last_step; /* its size */
    int side;         /* the sign of the section when it last had a clear one, or 0 */
    int count;        /* crossings or iterations so far */

    num *next, *image, *scratch; /* jets */
    num *shifted, *moduli;       /* polynomials of the section */
    double *errors;              /* a size for each slot */
} orbit;

INLINE double size_of(num a) { return num_size(a)[0]; }
INLINE int sign_of(num a) { return any(num_positive(a)) - any(num_negative(a)); }
INLINE double larger(double a, double b) { return a > b ? a : b; }
INLINE double smaller(double a, double b) { return a < b ? a : b; }

/* The time of the equations, `t` into the step. */
INLINE num orbit_time(const orbit *o, num t) {
    return num_add(o->start_time, num_add(num_of(o->problem->backward ? -o->elapsed : o->elapsed), t));
}

/* step.c */

void orbit_expand(orbit *o, expansion *x, const num *jet, num time, int order);
/* The length of a step for the series in `step`, at most `limit`; or 0 if it vanishes. */
double orbit_step_length(orbit *o, double limit);

/* crossing.c */

/* The size that the rounding error of the section in `step` is relative to. */
double section_scale(orbit *o);
/* Counts the crossings up to the time *t of the step. At the wanted one, sets *t and returns true. */
bool section_search(orbit *o, num *t);
/* Moves `next`, which is near the section at the time *t of the step, on to it. */
void section_land(orbit *o, num *t);

#endif

/* What Python sees of the exponential method for PDEs. docs/pde.md has the notation and the proofs.
 *
 * A step is s in [-1, 1], and a function of its time is a Chebyshev series of CG_PDE_DEGREE. M is the number of the last
 * mode in a state, and K = 2M. Each `void *` that is not an engine or a saved flight points to intervals of doubles. */
#ifndef CG_PDE_API_H
#define CG_PDE_API_H

#include "../api.h"

enum { CG_PDE_DEGREE = 12 };
enum { CG_COSINE = -1, CG_SINE = -2 };

typedef struct { int number, unknown, is_sine; } cg_mode;

typedef struct {
    int order, lower_order; /* of its damping, and the highest by which its equation's N is differentiated */
    int has_cosines, has_sines;
    double damping, far_damping; /* d(M + 1) and d(K), from below */
    double steepest;             /* above the sum of |l_j| K^j, where the rate of mode k is the sum of l_j k^j */
} cg_unknown;

/* An earlier product times a single factor. If `first` is negative it is a single factor itself: a derivative of an
 * unknown, or for the sources CG_COSINE and CG_SINE the wave with the number `order`. Waves come first. */
typedef struct {
    int first, last, source, order;
    int reach; /* its highest mode that is not zero and is read */
} cg_product;

/* A coefficient times a product, in the equation of an unknown. In DN this multiplies a derivative of `source`. */
typedef struct { int unknown, source, order, coefficient, product; } cg_term;

/* u' = Lu + N(t, u), at given values of the parameters. */
typedef struct {
    int size, modes, power; /* the entries of a state but the last; M; the power in the shape of a tail */
    int unknown_count, product_count, term_count, partial_count;
    int value_products; /* the later products serve DN only */
    int most_factors;
    const cg_mode *entries;
    const cg_unknown *unknowns;
    const cg_product *products;
    const cg_term *terms, *partials; /* of N; and of DN, sorted */
    const void *weights;             /* q and w */
    const void *rates;               /* [unknown][k] for k <= K */
    const void *constants;           /* the coefficients, unless `in_time` has outputs */
    cg_program in_time;              /* the coefficients as functions of its one variable */
    const int *is_timed;             /* of each coefficient */

    /* Each carried parameter has an offset in [-1, 1]. The rates of the entries and then the coefficients lie in the first
     * row of `linearised`, plus each further row times its offset. All rows are zero where a coefficient is timed. */
    int carried;
    const void *linearised;

    int nodes;                          /* more than the degree of any defect */
    const double *at_nodes, *at_fitted; /* [node][i]: T_i with one rounding, at these nodes and at CG_PDE_DEGREE + 1 */
    double lebesgue;                    /* the Lebesgue constant of the nodes, from above */
    int roundings;                      /* above the number that one product passes through, in N or in DN times a vector */
} cg_pde;

enum { CG_SIDE_IN_DOUBT = 2 };

/* Many sets for one map. Engines on several threads may share it.
 *
 * A start is its time, its duration, its tail, a centre, a box, and a basis of the leading modes by rows.
 * A result is the time, the image, and then its derivative by columns.
 * A state is the time and the hull. Then, for the leading modes: a centre, errors, a box, and a basis by rows.
 * These have `carried` more generators than a start. */
typedef struct {
    const cg_pde *equations; /* they differ in their parameters only */
    int slots, carried;      /* the most that one of their programs has, and that one of them carries */
    int leading, generators, degree;
    double tolerance, step, max_step; /* step is 0 when it is chosen freely */

    const void *plane; /* null for a time map; or the normal in the leading modes, and the offset */
    int iterates, direction;
    double max_time;

    const void *coordinates; /* null, or the origin of the leading modes and then a square matrix by columns */
    int shown;               /* how many of its rows are wanted, or else `leading` */

    long long count, next;
    const void *starts;
    const int *equation_of;
    const int *sides;          /* the sign of a set's heights: 0 if a meeting at the start is not to count */
    const void *const *resume; /* null, or for each set a flight of it that was saved within its duration */
    void *results, *states;    /* a set that fails has no result, and its last proved state */
    int *status, *arrivals;    /* a state has a shape only after one arrival */
} cg_pde_batch;

EXPORT double cg_pde_bytes(const cg_pde_batch *batch);
EXPORT void *cg_pde_new(cg_pde_batch *batch);
EXPORT void cg_pde_free(void *engine);

/* Tries at most `steps` steps, and returns whether work is left. */
EXPORT int cg_pde_run(void *engine, long long steps);

/* Of the flight at hand: a number that is not below its elapsed time; and its state, whose bytes are returned.
 * `room` may be null. */
EXPORT double cg_pde_elapsed(const void *engine);
EXPORT size_t cg_pde_save(void *engine, void *room);

/* For guesses: the rate of the Galerkin system of the batch's first equation at the time 0, and its derivative by rows
 * unless `slopes` is null. The engine must be idle. */
EXPORT void cg_pde_sketch(void *engine, const double *state, double *rate, double *slopes);

#endif

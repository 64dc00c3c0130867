/* What the parts of the stepper share. Doubles round upward here, so sums and products of bounds are bounds. */
#ifndef CG_DELAY_H
#define CG_DELAY_H

#include "../arena.h"
#include "../arithmetic/single.h"
#include "../taylor/series.h"
#include "api.h"

/* The linear equation of a step. A column is a number that the step reads: a present value, a term of a
 * delayed cell, or a constant. The rows of `matrix` are the new cell's terms, and then its end. */
typedef struct {
    double *matrix;
    double *residual, *end_residual; /* [variable][column] */
    double *size, *miss, *bend;      /* [variable][input]: |A|, |Df(centre) - A| and |Df(set) - Df(centre)| */
} step_record;

typedef struct {
    const cg_delay *equation;
    int n, inputs, terms, columns, stride;
    num *table, *tangents;
    num *curves;            /* [input][term]: the centre, in powers of s */
    num *at_middle;         /* [variable][1 + input][order]: the series of the field and of its derivatives */
    double *over_cell;      /* the same for every point of the cell, in size */
    double *slopes;         /* [variable][input][term]: the polynomials A */
    num *ranges;            /* [input]: the values of the centre over the cell */
    num *series, *integral; /* scratch */
    num *forcing, *solution;
    double *defect, *end_defect, *speed_defect; /* [variable] */
    const double **rows;                        /* [column]: its generators */
    double *radii;                              /* [column]: the sum of their sizes */
    double *reach, *rests;                      /* [input]: bounds on its distance from the centre, and from its polynomial */
    double *polynomial_reach, *known, *errors;  /* [variable] */
} delay_work;

/* How many columns an input has. */
INLINE int input_terms(const delay_work *w, int input) {
    return input >= w->n && input < w->n + w->equation->delayed ? w->terms : 1;
}

/* Where a delayed input of a step is found among the cells' functions. */
INLINE size_t delayed_place(const delay_work *w, int step, int d) {
    const cg_delay *e = w->equation;
    return (size_t)(e->cells + step - e->lags[d]) * (size_t)w->n + (size_t)e->sources[d];
}

#endif

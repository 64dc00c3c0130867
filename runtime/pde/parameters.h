/* The rates and the constant coefficients, as nearly linear functions of the parameters that a cloud carries. */
#ifndef CG_PDE_PARAMETERS_H
#define CG_PDE_PARAMETERS_H

#include "api.h"
#include "grid.h"

/* A number is within `rest` of its centre plus the slopes times the parameters' offsets. That sum is at most `swing`. */
typedef struct { double rest, swing; } linear_model;

/* Row 1 + a goes with the offset of parameter a. There is a place for each entry, and then for each term. */
INLINE num linearised(const cg_pde *e, int row, int place) {
    return num_load((const cell *)e->linearised + row * (e->size + e->term_count) + place);
}

INLINE double slope_by(const cg_pde *e, int parameter, int place) { return middle_of(linearised(e, 1 + parameter, place)); }

LOCAL linear_model model_about(const cg_pde *e, int place, double centre) {
    linear_model model = {size_of(num_sub(linearised(e, 0, place), num_of(centre))), 0};
    EACH(a, e->carried) {
        model.rest += radius_of(linearised(e, 1 + a, place));
        model.swing += absolute(slope_by(e, a, place));
    }
    return model;
}

#endif

/* Moves the generators by the matrix of a step, and bounds all that this leaves out. */
#include "delay.h"

enum { MOST_GUESSES = 60, BLOCK = 16 };
#define UNDERFLOW 0x1p-800 /* above all that a row can lose among the subnormal numbers */

static double row_radius(const double *row, int used) {
    real sum = real_of(0);
    double total = 0;
    for (int g = 0; g < used; g += CG_LANES) sum += real_abs(*(const loose *)(row + g));
    EACH_LANE(lane) total += sum[lane];
    return total;
}

static double weighted(const double *weights, const double *sizes, int count) {
    double sum = 0;
    for (int c = 0; c < count; ++c) sum += __builtin_fabs(weights[c]) * sizes[c];
    return sum;
}

/* One row of the product. Returns a bound on the sum of its rounding errors. */
static double combine(const delay_work *w, double *out, const double *weights, int used) {
    for (int g = 0; g < used; g += BLOCK) {
        real sums[BLOCK / CG_LANES] = {0};
        for (int c = 0; c < w->columns; ++c) {
            if (weights[c] == 0) continue;
            const loose *row = (const loose *)(w->rows[c] + g);
#pragma GCC unroll 8
            for (int b = 0; b < BLOCK / CG_LANES; ++b) sums[b] = real_mul_add(real_of(weights[c]), row[b], sums[b]);
        }
        __builtin_memcpy(out + g, sums, sizeof sums);
    }
    return (w->columns + 2) * 0x1p-52 * weighted(weights, w->radii, w->columns) + UNDERFLOW;
}

/* The generators of each column, and how far each input but the variables reaches from its centre. */
static void gather(const delay_work *w, const cg_stretch *set, int step) {
    int n = w->n, delayed = w->equation->delayed;
    size_t stride = (size_t)set->stride;
    for (int j = 0, c = 0; j < w->inputs; ++j) {
        bool is_delayed = j >= n && j < n + delayed;
        size_t place = is_delayed ? delayed_place(w, step, j - n) : 0;
        const double *first = is_delayed ? set->series + place * (size_t)w->terms * stride
                              : j < n    ? set->ends + (size_t)(step * n + j) * stride
                                         : set->constants + (size_t)(j - n - delayed) * stride;
        w->reach[j] = w->rests[j] = is_delayed ? set->rests[place] : 0;
        for (int k = 0; k < input_terms(w, j); ++k, ++c) {
            w->rows[c] = first + (size_t)k * stride;
            w->reach[j] += w->radii[c] = row_radius(w->rows[c], set->used);
        }
    }
}

/* Bounds the integral over the cell of all that the polynomials leave out of a variable's rate.
 * Against the centre the bend counts half, by Taylor's theorem, and between two solutions in full. */
static double neglected(const delay_work *w, const step_record *record, int i, bool has_centre) {
    double sum = 0;
    for (int j = 0, k = i * w->inputs; j < w->inputs; ++j, ++k)
        sum += record->size[k] * w->rests[j] + (record->miss[k] + (has_centre ? 0.5 : 1) * record->bend[k]) * w->reach[j];
    return 2 * sum;
}

/* While the errors stay below a guess they stay below their bound, so if that is less they never reach it. */
static bool bound_errors(const delay_work *w, const step_record *record, int step, bool has_centre) {
    int n = w->n;
    for (int i = 0; i < n; ++i) w->errors[i] = 0;
    for (int round = 0; round < MOST_GUESSES && !fpu_faults(); ++round) {
        bool holds = true;
        for (int i = 0; i < n; ++i) {
            w->rests[i] = 1.0625 * w->errors[i] + UNDERFLOW;
            w->reach[i] = w->polynomial_reach[i] + w->rests[i];
        }
        if (has_centre) bound_bend(w, record, step);
        for (int i = 0; i < n; ++i) {
            w->errors[i] = w->known[i] + neglected(w, record, i, has_centre);
            holds &= w->errors[i] < w->rests[i];
        }
        if (holds) return true;
    }
    return false;
}

static bool move(const delay_work *w, cg_stretch *set, const step_record *record, int step) {
    int n = w->n, terms = w->terms, count = w->columns, place = (w->equation->cells + step) * n;
    size_t stride = (size_t)set->stride;
    bool has_centre = set->series_centre, rigorous = w->equation->rigorous;
    gather(w, set, step);
    for (int i = 0; i < n; ++i) {
        double rounding = 0, radius = 0;
        for (int k = 0; k < terms; ++k) {
            double *row = set->series + (size_t)((place + i) * terms + k) * stride;
            rounding += combine(w, row, record->matrix + (i * terms + k) * count, set->used);
            radius += row_radius(row, set->used);
        }
        w->polynomial_reach[i] = radius + rounding;
        w->known[i] = weighted(record->residual + i * count, w->radii, count) + (has_centre ? w->defect[i] : 0);
        set->rests[place + i] = rigorous ? rounding : 0;
    }
    if (rigorous && !bound_errors(w, record, step, has_centre)) return false;
    for (int i = 0; i < n; ++i) {
        double *end = set->ends + (size_t)((step + 1) * n + i) * stride;
        double error = combine(w, end, record->matrix + (n * terms + i) * count, set->used);
        if (!rigorous) continue;
        error += weighted(record->end_residual + i * count, w->radii, count) + neglected(w, record, i, has_centre);
        end[set->used + i] = error + (has_centre ? w->end_defect[i] : 0);
        set->rests[place + i] += w->errors[i];
        double speed = has_centre ? w->speed_defect[i] : 0;
        for (int j = 0, k = i * w->inputs; j < w->inputs; ++j, ++k)
            speed += (record->size[k] + record->miss[k] + record->bend[k]) * w->reach[j];
        set->speeds[place + i] = speed;
    }
    set->used += rigorous ? n : 0;
    return true;
}

static int column_count(const cg_delay *e) { return e->variables + e->delayed * (e->degree + 1) + e->constants; }

EXPORT int cg_delay_record_length(const cg_delay *e) {
    return e->variables * ((e->degree + 4) * column_count(e) + 3 * (e->variables + e->delayed + e->constants));
}

static step_record record_at(const delay_work *w, double *records, int step) {
    step_record r = {.matrix = records + (size_t)step * (size_t)cg_delay_record_length(w->equation)};
    r.residual = r.matrix + w->n * (w->terms + 1) * w->columns;
    r.end_residual = r.residual + w->n * w->columns;
    r.size = r.end_residual + w->n * w->columns;
    r.miss = r.size + w->n * w->inputs;
    r.bend = r.miss + w->n * w->inputs;
    return r;
}

static void work_layout(delay_work *w, arena *a, const cg_delay *e) {
    int n = e->variables, inputs = n + e->delayed + e->constants, terms = e->degree + 1, stride = e->order + 1;
    *w = (delay_work){.equation = e, .n = n, .inputs = inputs, .terms = terms, .columns = column_count(e), .stride = stride};
    w->table = TAKE(a, num, (double)e->field.slot_count * stride);
    w->tangents = TAKE(a, num, (double)e->field.slot_count * stride);
    w->curves = TAKE(a, num, inputs * terms);
    w->at_middle = TAKE(a, num, n * (1 + inputs) * stride);
    w->over_cell = TAKE(a, double, n * (1 + inputs) * stride);
    w->slopes = TAKE(a, double, n * inputs * terms);
    w->ranges = TAKE(a, num, inputs);
    w->series = TAKE(a, num, 2 * terms + stride), w->integral = TAKE(a, num, 2 * terms + stride);
    w->forcing = TAKE(a, num, n * 2 * terms), w->solution = TAKE(a, num, n * terms);
    w->defect = TAKE(a, double, n), w->end_defect = TAKE(a, double, n), w->speed_defect = TAKE(a, double, n);
    w->rows = TAKE(a, const double *, w->columns), w->radii = TAKE(a, double, w->columns);
    w->reach = TAKE(a, double, inputs), w->rests = TAKE(a, double, inputs);
    w->known = TAKE(a, double, n), w->errors = TAKE(a, double, n), w->polynomial_reach = TAKE(a, double, n);
}

static OPAQUE int run_steps(const cg_delay *e, cg_stretch *set, double *records, int steps, int *status) {
    delay_work w;
    arena a = {NULL, 0};
    work_layout(&w, &a, e);
    size_t bytes = (size_t)a.used;
    void *block = arena_allocate(&a);
    if (!block) return -1;
    __builtin_memset(a.block, 0, bytes);
    work_layout(&w, &a, e);
    for (int j = 0, stride = w.stride; j < e->field.number_count; ++j)
        *ROW(w.table, e->field.first_number + j) = num_load((const cell *)e->field.numbers + j);
    int step = 0;
    for (*status = CG_DONE; step < steps; ++step) {
        bool is_linearised = records, moved = true;
        step_record record = records ? record_at(&w, records, step) : (step_record){0};
        if (set->series_centre) model_centre(&w, set, &record, step, is_linearised);
        if (set->series_centre && is_linearised && !fpu_faults()) linearise(&w, &record);
        if (is_linearised && !fpu_faults()) moved = move(&w, set, &record, step);
        int faults = fpu_faults();
        if (faults || !moved) {
            *status = faults & FAULT_DOMAIN ? CG_OUTSIDE_DOMAIN : faults ? CG_OVERFLOW : CG_STEP_UNPROVED;
            break;
        }
    }
    free(block);
    return step;
}

EXPORT int cg_delay_advance(const cg_delay *equation, cg_stretch *set, double *records, int steps, int *status) {
    fpu_state saved = fpu_enter(true);
    int done = run_steps(equation, set, records, steps, status);
    fpu_leave(saved);
    return done;
}

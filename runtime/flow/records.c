/* Moves sets and results between lanes and the caller's memory.
 *
 * A record is the time, then the bundles by degree, and then the clock's jet backward from the end.
 * So the record of a jet also serves for any lower degree. */
#include "engine.h"

static void load_cells(num *out, const cell *cells, size_t count) {
    for (size_t i = 0; i < count; ++i) out[i] = num_load(cells + i);
}

/* centre + basis box, with the box moved to be about zero. */
static void load_affine(engine *e, bundle *out, const cell *input) {
    int n = e->n;
    bundle *given = e->image.part;
    num *centre = e->vector[0], *middle = e->vector[1];
    load_cells(centre, input, (size_t)n);
    load_cells(given->hull, input + n + n * n, (size_t)n);
    bundle_from_hull(&e->w, given);
    nums_copy(given->initial + n, out->initial + n, (size_t)(e->generators - n));
    load_cells(given->basis, input + n, (size_t)(n * n));
    nums_copy(middle, given->hull, (size_t)n);
    matrix_product(&e->w.algebra, INTERVALS, given->hull, centre, given->basis, n, middle, n, 1);
    matrix_product(&e->w.algebra, INTERVALS, given->offset, NULL, given->basis, n, given->centre, n, 1);
    for (int i = 0; i < n; ++i) {
        given->centre[i] = num_mid(centre[i]);
        given->offset[i] = num_add(given->offset[i], num_sub(centre[i], given->centre[i]));
    }
    bundle_enclose(&e->w, given);
    bundle_settle(&e->w, out, given);
}

void lane_load(engine *e, long long job, mask where) {
    const cg_problem *p = e->problem;
    const cg_batch *batch = e->batch;
    const cell *input = (const cell *)batch->inputs + job * batch->input_stride;
    lohner_set *set = &e->spare;
    int n = e->n, given = 0;
    num time = num_load(batch->form == CG_RECORD ? input : (const cell *)batch->start_time);
    for (int j = n; j < e->generators; ++j)
        set->part->initial[j] = num_sub(e->box_parameters[p->carried[j - n]], e->centre_parameters[p->carried[j - n]]);
    if (batch->form == CG_BOX) {
        load_cells(set->part->hull, input, (size_t)n);
        bundle_from_hull(&e->w, set->part);
    } else if (batch->form == CG_AFFINE) load_affine(e, set->part, input);
    else {
        given = batch->record_degree;
        size_t state = (size_t)bundle_place(&(bundle){0}, NULL, n, n + batch->record_carried, 1);
        load_cells(set->numbers, input + 1, batch->record_boxed ? (size_t)n : state);
        if (batch->record_boxed) bundle_from_hull(&e->w, set->part);
        if (given) load_cells(set->numbers + e->state_length, input + 1 + state, e->set_length - e->state_length);
    }
    for (int degree = 1; !given && degree <= e->degree; ++degree) {
        bundle *b = set->part + degree;
        nums_clear(b->hull, (size_t)(n * b->columns));
        if (degree == 1) matrix_identity(b->hull, n);
        bundle_from_hull(&e->w, b);
    }
    if (p->modes) {
        long long after = batch->form == CG_RECORD ? e->monomials : 0;
        tail_load(e, set, input + batch->input_stride - after - e->tail.length);
    }
    nums_blend(e->set.numbers, where, set->numbers, e->set_length);
    *e->start_time = num_select(where, time, *e->start_time);
    for (int m = 0; m < e->monomials; ++m)
        e->clock[m] = num_select(where, given ? num_load(input + batch->input_stride - 1 - m) : num_of(0), e->clock[m]);

    progress start = {.deadline = real_of(p->max_time)};
    for (size_t i = 0; i < sizeof start / sizeof(real); ++i)
        ((real *)&e->now)[i] = real_select(where, ((real *)&start)[i], ((real *)&e->now)[i]);
}

static void mirror_nums(num *numbers, size_t count, int lane, mask where) {
    for (size_t i = 0; i < count; ++i) numbers[i] = num_select(where, num_of_lane(numbers + i, lane), numbers[i]);
}

static void mirror_reals(real *reals, size_t count, int lane, mask where) {
    for (size_t i = 0; i < count; ++i) reals[i] = real_select(where, real_of(reals[i][lane]), reals[i]);
}

void lane_mirror(engine *e, int lane, mask where) {
    mirror_nums(e->set.numbers, e->set_length, lane, where);
    mirror_nums(e->start_time, e->kept_length, lane, where);
    mirror_reals((real *)&e->now, sizeof e->now / sizeof(real), lane, where);
    mirror_reals(e->noise, (size_t)e->n, lane, where);
}

static cell *store_cells(cell *out, const num *numbers, size_t count, int lane) {
    for (size_t i = 0; i < count; ++i) num_store(out + i, numbers + i, lane);
    return out + count;
}

void record_write(engine *e, const lohner_set *set, num time, const num *clock) {
    cell *out = store_cells(e->batch->record, &time, 1, 0);
    out = store_cells(out, set->numbers, e->set_length, 0);
    for (int m = e->monomials - 1; m >= 0; --m) out = store_cells(out, clock + m, 1, 0);
}

void lane_result(engine *e, int lane) {
    const cg_monomials *jet = &e->problem->jet;
    const arrival *a = &e->gathered;
    size_t n = (size_t)e->n, jets = 1 + n * (size_t)e->monomials, slopes = e->degree ? n * (size_t)jet->variables : 0;
    size_t tail = (size_t)e->tail.length;
    cell *out = (cell *)e->batch->results + (size_t)e->job[lane] * (jets + slopes + tail);
    out = store_cells(store_cells(out, a->time, jets, lane), a->flow + n, slopes, lane);
    store_cells(out, a->tail, tail, lane);
    if (!e->batch->record) return;
    nums_copy(e->landed.numbers + e->set_length - tail, a->tail, tail);
    /* One slice keeps its shape. Several are replaced by the box around them. */
    for (int degree = 0; e->next.slices[lane] > 1 && degree <= e->degree; ++degree) {
        bundle *b = e->landed.part + degree;
        nums_copy(b->hull, a->flow + (size_t)jet->degree_start[degree] * n, n * (size_t)b->columns);
        bundle_from_hull(&e->w, b);
    }
    /* A crossing may have cut the parameters' ranges down to those of one slice. */
    nums_copy(e->landed.part->initial + n, e->set.part->initial + n, (size_t)e->generators - n);
    record_write(e, &e->landed, *a->time, a->clock);
}

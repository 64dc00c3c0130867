/* The entry points of the exponential method. An engine takes the sets of a batch one by one, and spreads each over the
 * lanes: the columns of its matrices, the times of its nodes, and its modes. */
#include "../worker.h"
#include "crossing.h"

typedef struct {
    void *block;
    cg_pde_batch *batch;
    flight flight;
    landing landing;
    crossing crossing;
    num duration;
    long long job; /* -1 between sets */
} engine;

static void engine_layout(engine *e, arena *room, const cg_pde_batch *batch) {
    flight_layout(&e->flight, room, batch);
    landing_layout(&e->landing, room, batch, &e->flight.cloud);
    e->crossing = (crossing){.flight = &e->flight, .landing = &e->landing, .normal = TAKE(room, num, batch->equations->size)};
}

static OPAQUE double measure(const cg_pde_batch *batch) {
    engine e = {0};
    arena room = {NULL, 0};
    TAKE(&room, engine, 1);
    engine_layout(&e, &room, batch);
    return room.used + ARENA_ALIGNMENT;
}

/* Most of the boxes are never used, and calloc leaves their pages alone. */
static OPAQUE engine *create(cg_pde_batch *batch) {
    char *block = calloc(1, (size_t)measure(batch));
    if (!block) return NULL;
    arena room = {block + (-(uintptr_t)block & (ARENA_ALIGNMENT - 1)), 0};
    engine *e = TAKE(&room, engine, 1);
    e->block = block, e->batch = batch, e->job = -1;
    engine_layout(e, &room, batch);
    return e;
}

static void load(engine *e) {
    const cg_pde_batch *b = e->batch;
    flight *f = &e->flight;
    int n = b->equations->size, generators = b->generators;
    const cell *start = (const cell *)b->starts + e->job * (3 + n + (1 + b->leading) * generators), *centre = start + 3;
    fpu_clear();
    const cg_pde *equation = b->equations + b->equation_of[e->job];
    cloud_load(&f->cloud, equation, centre, centre + n, centre + n + generators, generators, size_of(num_load(start + 2)));
    flight_start(f, equation, num_load(start));
    landing_open(&e->landing, e->job);
    e->duration = num_load(start + 1);
    if (b->plane) crossing_start(&e->crossing, b->sides[e->job]);
    if (b->resume) flight_transfer(f, (char *)b->resume[e->job], false);
    if (fpu_faults()) f->status = CG_START_OVERFLOWS;
}

static void retire(engine *e) {
    flight *f = &e->flight;
    if (f->status != CG_DONE) {
        fpu_clear();
        landing_open(&e->landing, e->job);
        if (f->status != CG_START_OVERFLOWS) land_at_rest(&e->landing, f);
        if (fpu_faults()) landing_open(&e->landing, e->job), f->status = CG_START_OVERFLOWS;
        __builtin_memset(e->landing.result, 0, sizeof(cell) * (size_t)result_length(e->batch));
    }
    e->batch->status[e->job] = f->status, e->batch->arrivals[e->job] = e->landing.arrivals;
    e->job = -1;
}

static OPAQUE bool run(engine *e, long long steps) {
    flight *f = &e->flight;
    for (; steps > 0; --steps) {
        if (e->job < 0) {
            if ((e->job = claim(&e->batch->next, e->batch->count)) < 0) return false;
            load(e);
        } else if (e->batch->plane) pass_section(&e->crossing);
        else pass_duration(f, &e->landing, e->duration);
        if (fpu_faults() && f->status != CG_START_OVERFLOWS) f->status = CG_OVERFLOW;
        if (f->status) retire(e);
    }
    return true;
}

static OPAQUE void sketch(step *s, const cg_pde *e, const double *state, double *rate, double *slopes) {
    step_set_equation(s, e), coefficients_over(&s->coefficients, e, num_of(0), 0);
    field_load(&s->field, grid_of(state, 0), 1, 1, slopes ? e->product_count : e->value_products);
    field_values(&s->field, grid_of(rate, 0), 1, 1, real_of(0));
    if (slopes) field_slopes(&s->field, slopes, 1, real_of(0));
    EACH(i, e->size) rate[i] += s->approximation.rates[i] * state[i];
    EACH(i, slopes ? e->size : 0) slopes[i * (e->size + 1)] += s->approximation.rates[i];
}

EXPORT double cg_pde_bytes(const cg_pde_batch *batch) {
    fpu_state saved = fpu_enter(true);
    double bytes = measure(batch);
    fpu_leave(saved);
    return bytes;
}

EXPORT void *cg_pde_new(cg_pde_batch *batch) {
    fpu_state saved = fpu_enter(true);
    engine *e = create(batch);
    fpu_leave(saved);
    return e;
}

EXPORT void cg_pde_free(void *handle) { free(((engine *)handle)->block); }

EXPORT int cg_pde_run(void *handle, long long steps) {
    fpu_state saved = fpu_enter(true);
    bool more = run(handle, steps);
    fpu_leave(saved);
    return more;
}

EXPORT void cg_pde_sketch(void *handle, const double *state, double *rate, double *slopes) {
    engine *e = handle;
    fpu_state saved = fpu_enter(true);
    sketch(&e->flight.step, e->batch->equations, state, rate, slopes);
    fpu_leave(saved);
}

EXPORT double cg_pde_elapsed(const void *handle) { return ((const engine *)handle)->flight.progress.elapsed.hi; }
EXPORT size_t cg_pde_save(void *handle, void *room) { return flight_transfer(&((engine *)handle)->flight, room, true); }

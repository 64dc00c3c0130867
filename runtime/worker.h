/* What entry.c needs of something that works through batches. */
#ifndef CG_WORKER_H
#define CG_WORKER_H

#include "api.h"
#include "arena.h"
#include "arithmetic/num.h"

typedef struct {
    size_t size; /* of its state, which starts as zero bytes */
    void (*layout)(void *state, arena *a, const cg_problem *problem);
    void (*fill)(void *state);
    bool (*run)(void *state, cg_batch *batch, bool fresh, long long steps);
    double (*snapshot)(void *state, cg_batch *batch);
    long long (*record_length)(const void *state);
} worker;

extern const worker evaluator, integrator;

/* Claims the next set of a batch that threads may share, or returns -1. */
INLINE long long claim(long long *next, long long count) {
    if (__atomic_load_n(next, __ATOMIC_RELAXED) >= count) return -1;
    long long job = __atomic_fetch_add(next, 1, __ATOMIC_RELAXED);
    return job < count ? job : -1;
}

INLINE long long batch_claim(cg_batch *batch) { return claim(&batch->next, batch->count); }

INLINE const cell *batch_input(const cg_batch *batch, long long job) {
    return (const cell *)batch->starts + job * batch->start_stride;
}

/* The values that a set of a batch has of its own. Its input ends where they begin. */
INLINE const cell *batch_own_values(const cg_batch *batch, long long job) {
    return batch_input(batch, job + 1) - batch->own_time - batch->own_duration - batch->own_count;
}

INLINE int status_of_faults(int faults) { return faults & FAULT_DOMAIN ? CG_OUTSIDE_DOMAIN : CG_OVERFLOW; }

#endif

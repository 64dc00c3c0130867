/* Carves all the memory of an engine out of one block, so that no step allocates. A layout
 * function runs twice: on a null block to find the size, and then on the real one. */
#ifndef CG_ARENA_H
#define CG_ARENA_H

#include <stddef.h>

enum { ARENA_ALIGNMENT = 128 };

typedef struct {
    char *block;
    double used; /* a double, so that an absurd size cannot wrap round */
} arena;

static inline void *arena_take(arena *a, double bytes) {
    void *start = a->block ? a->block + (size_t)a->used : NULL;
    a->used += bytes < 0x1p50 ? (double)(((size_t)bytes + ARENA_ALIGNMENT - 1) & -(size_t)ARENA_ALIGNMENT) : bytes;
    return start;
}

#define TAKE(a, type, count) ((type *)arena_take(a, (double)sizeof(type) * (double)(count)))

#endif

/* Matrices of doubles, by rows that run across the lanes.
 *
 * Doubles round upward here, so sums and products of bounds are bounds. Any other result of sums and products, along
 * chains of at most n operations, is within n ROUNDING of the exact one, relative to the same expression in the absolute
 * values [Higham 2002, section 3.1]. That leaves out underflow, which the FLOOR of each such bound covers.
 *
 * No sum runs across the lanes, so no result depends on their number. */
#ifndef CG_PDE_GRID_H
#define CG_PDE_GRID_H

#include "../arena.h"
#include "../arithmetic/single.h"

#define ROUNDING (0x1p-52 + 0x1p-72)
#define FLOOR 0x1p-500  /* it also keeps bounds away from the subnormal numbers, which are slow */
#define LARGEST 0x1p100 /* no set may reach it */

/* A row has room for whole vectors. The lanes beyond its end are finite, and no result is read from them. */
typedef struct {
    double *at;
    ptrdiff_t pitch;
} grid;

#define AT(g, i, j) ((g).at[(i) * (g).pitch + (j)])
#define LANES_AT(pointer) (*(loose *)(pointer))
#define LANES(g, i, j) LANES_AT(&AT(g, i, j))
#define EACH(i, count) for (int i = 0; i < (count); ++i)
#define EACH_VECTOR(j, count) for (int j = 0; j < (count); j += CG_LANES)
#define EACH_ENTRY(i, j, rows, columns) EACH(i, rows) EACH_VECTOR(j, columns)
#define NO_GRID ((grid){NULL, 0})

INLINE int padded(int count) { return (count + CG_LANES - 1) / CG_LANES * CG_LANES; }
INLINE grid grid_from(grid g, int i, int j) { return (grid){&AT(g, i, j), g.pitch}; }
INLINE grid grid_of(const double *at, ptrdiff_t pitch) { return (grid){(double *)at, pitch}; }
INLINE grid take_grid(arena *a, double rows, int columns) {
    return (grid){TAKE(a, double, rows * padded(columns)), padded(columns)};
}

INLINE double smaller(double a, double b) { return a < b ? a : b; }
INLINE double absolute(double a) { return __builtin_fabs(a); }
INLINE real real_distance(real a, real b) { return real_max(a - b, b - a); }

/* Tiny numbers become 0. */
INLINE real flushed(real x) { return real_select(real_abs(x) < 0x1p-700, real_of(0), x); }

/* Single intervals fill all lanes. */
INLINE num between(double lo, double hi) { return (num){real_of(-lo), real_of(hi)}; }
INLINE num around_zero(double radius) { return between(-radius, radius); }
INLINE double lower_of(num a) { return -a.neg_lo[0]; }
INLINE double upper_of(num a) { return a.hi[0]; }
INLINE double radius_of(num a) { return size_of(num_sub(a, num_mid(a))); }
INLINE int sign_of(num a) { return (lower_of(a) > 0) - (upper_of(a) < 0); }

INLINE double dot(const double *a, const double *b, int count) {
    double sum = 0;
    EACH(i, count) sum += a[i] * b[i];
    return sum;
}

/* In size. */
LOCAL double largest_entry(grid g, int rows, int columns) {
    real largest = real_of(0);
    double result = 0;
    EACH_VECTOR(j, columns) {
        real own = real_of(0);
        EACH(i, rows) own = real_max(own, real_abs(LANES(g, i, j)));
        largest = real_max(largest, real_select(real_lane_numbers() < (double)(columns - j), own, real_of(0)));
    }
    EACH_LANE(lane) result = larger(result, largest[lane]);
    return result;
}

enum { TILE_ROWS = 4, TILE_VECTORS = 3 }; /* twelve sums and their operands fit sixteen registers */

#define UNROLLED _Pragma("GCC unroll 4")

INLINE void multiply_tile(grid out, grid base, grid a, grid b, int i, int j, int inner, int rows, int vectors) {
    real sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED EACH(r, rows) UNROLLED EACH(v, vectors)
        sums[r][v] = base.at ? (real)LANES(base, i + r, j + v * CG_LANES) : real_of(0);
    EACH(k, inner) {
        real row[TILE_VECTORS];
        UNROLLED EACH(v, vectors) row[v] = LANES(b, k, j + v * CG_LANES);
        UNROLLED EACH(r, rows) {
            real factor = real_of(AT(a, i + r, k));
            UNROLLED EACH(v, vectors) sums[r][v] = real_mul_add(factor, row[v], sums[r][v]);
        }
    }
    UNROLLED EACH(r, rows) UNROLLED EACH(v, vectors) LANES(out, i + r, j + v * CG_LANES) = sums[r][v];
}

INLINE void multiply_panel(grid out, grid base, grid a, grid b, int j, int rows, int inner, int vectors) {
    int i = 0;
    for (; i + TILE_ROWS <= rows; i += TILE_ROWS) multiply_tile(out, base, a, b, i, j, inner, TILE_ROWS, vectors);
    for (; i < rows; ++i) multiply_tile(out, base, a, b, i, j, inner, 1, vectors);
}

/* out = base + a b. The base may be `out` itself, or NO_GRID; the factors do not overlap `out`. */
LOCAL __attribute__((noinline)) void multiply(grid out, grid base, grid a, grid b, int rows, int inner, int columns) {
    int left = padded(columns) / CG_LANES, j = 0;
    for (; left >= 3 && left != 4; left -= 3, j += 3 * CG_LANES) multiply_panel(out, base, a, b, j, rows, inner, 3);
    for (; left >= 2; left -= 2, j += 2 * CG_LANES) multiply_panel(out, base, a, b, j, rows, inner, 2);
    if (left) multiply_panel(out, base, a, b, j, rows, inner, 1);
}

/* Encloses a row of intervals times a matrix. Entry j of the result is a lane of out[j / CG_LANES]. */
LOCAL void enclose_row(num *out, const num *row, grid b, int inner, int columns) {
    nums_clear(out, (size_t)(padded(columns) / CG_LANES));
    EACH(i, inner) {
        num factor = row[i], *sum = out;
        if (size_of(factor) == 0) continue;
        EACH_VECTOR(j, columns) *sum = num_point_mul_add(num_of_real(LANES(b, i, j)), factor, *sum), ++sum;
    }
}

INLINE num entry_of(const num *row, int j) { return num_of_lane(row + j / CG_LANES, j % CG_LANES); }

#endif

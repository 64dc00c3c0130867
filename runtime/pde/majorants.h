/* Bounds on all Fourier coefficients of functions, of their products, and of multiplication by them.
 *
 * Write a real function as the sum of f_k e^(ikx) over whole k, and |f_k| for |Re f_k| + |Im f_k|, which is
 * submultiplicative. docs/pde.md proves each bound, under "Products" and "The derivative of N". */
#ifndef CG_PDE_MAJORANTS_H
#define CG_PDE_MAJORANTS_H

#include "api.h"
#include "grid.h"

/* q^k |f_k| is at most body[k] for k <= K, and at most size (k/K)^growth beyond. The growth is never -1. */
typedef struct {
    double *body, size;
    int growth;
} majorant;

enum { MOST_GROWTH = 16 }; /* in size. An equation of order p needs p + 3 */

/* The powers of a ratio z < 1, and the sums of z^k (k/K)^growth over k >= K. */
typedef struct { double *powers, sums[MOST_GROWTH + 1]; } geometric;

/* The tables of one space. They are all upper bounds, and are indexed by the number of a mode. */
typedef struct {
    int modes, last, power; /* M, K, and the power in the shape */
    double *q, *w, *inverse_q;
    geometric squares, inverse_w, ratio; /* 1/q^2, 1/w and w/q */
    double *shape, *inverse_shape;       /* ((M + 1)/k)^power, beyond M */
    grid scales;                         /* row MOST_GROWTH + e has (k/K)^e, for M < k <= 2K */
    grid numbers;                        /* row j has k^j, up to 3(M + 1), with j - 1 roundings */
    double *line, *damped;               /* scratch */
} algebra;

INLINE int positive_part(int n) { return n > 0 ? n : 0; }
INLINE const double *scale(const algebra *a, int growth) { return &AT(a->scales, MOST_GROWTH + growth, 0); }
INLINE double beyond(const geometric *z, int growth) { return z->sums[positive_part(growth)]; }
INLINE double whole_power(const algebra *a, int k, int order) { return AT(a->numbers, order, k); }
INLINE majorant take_majorant(arena *room, const algebra *a) {
    return (majorant){TAKE(room, double, padded(a->last + 1)), 0, 0};
}

LOCAL void algebra_layout(algebra *a, arena *room, int modes, int power) {
    *a = (algebra){.modes = modes, .last = 2 * modes, .power = power};
    double **lines[] = {&a->q, &a->w, &a->inverse_q, &a->squares.powers, &a->inverse_w.powers, &a->ratio.powers,
                        &a->shape, &a->inverse_shape, &a->line, &a->damped};
    EACH(i, (int)(sizeof lines / sizeof *lines)) *lines[i] = TAKE(room, double, 2 * a->last + 1 + CG_LANES);
    a->scales = take_grid(room, 2 * MOST_GROWTH + 1, 2 * a->last + 1);
    a->numbers = take_grid(room, MOST_GROWTH + 1, 3 * modes + 4);
}

LOCAL void fill_powers(double *out, double x, int last) {
    out[0] = 1;
    EACH(k, last) out[k + 1] = out[k] * x;
}

LOCAL double raised(double x, int exponent) {
    double result = 1;
    EACH(i, exponent) result *= x;
    return result;
}

/* As (1 + v/K)^e is at most binom(v + e, e) times the product of max(1, i/K) over i <= e. */
LOCAL void fill_geometric(geometric *z, num ratio, int last) {
    double inverse = 1 / -(upper_of(ratio) - 1);
    fill_powers(z->powers, upper_of(ratio), last);
    z->sums[0] = z->powers[last] * inverse;
    for (int e = 1; e <= MOST_GROWTH; ++e) z->sums[e] = z->sums[e - 1] * inverse * larger(1, (double)e / last);
}

LOCAL void algebra_fill(algebra *a, num q, num w) {
    int m = a->modes + 1, last = a->last;
    num inverse = num_div(num_of(1), q);
    fill_powers(a->q, upper_of(q), a->modes), fill_powers(a->w, upper_of(w), last);
    fill_powers(a->inverse_q, upper_of(inverse), 2 * last);
    fill_geometric(&a->squares, num_sqr(inverse), last);
    fill_geometric(&a->inverse_w, num_div(num_of(1), w), last);
    fill_geometric(&a->ratio, num_div(w, q), last);
    for (int k = m; k <= 2 * last; ++k) {
        double *own = &AT(a->scales, MOST_GROWTH, k), rising = (double)k / last, falling = (double)last / k;
        a->shape[k] = raised((double)m / k, a->power), a->inverse_shape[k] = raised((double)k / m, a->power);
        own[0] = 1;
        for (ptrdiff_t e = 0, pitch = a->scales.pitch; e < MOST_GROWTH; ++e)
            own[(e + 1) * pitch] = own[e * pitch] * rising, own[-(e + 1) * pitch] = own[-e * pitch] * falling;
    }
    EACH(j, MOST_GROWTH + 1) EACH(k, 3 * m + 1) AT(a->numbers, j, k) = j ? AT(a->numbers, j - 1, k) * k : 1;
}

LOCAL void majorant_clear(const algebra *a, majorant *out) {
    EACH_VECTOR(k, a->last + 1) LANES_AT(out->body + k) = real_of(0);
    out->size = 0, out->growth = -a->power - 2;
}

LOCAL void majorant_wave(const algebra *a, majorant *out, int number) {
    majorant_clear(a, out);
    out->body[number] = a->q[number] / (number ? 2 : 1);
}

/* A derivative of a function with |f_k| <= sizes[k] up to M, and then with q^k |f_k| <= tail times the shape. */
LOCAL void majorant_function(const algebra *a, majorant *out, const double *sizes, double tail, int order) {
    EACH(k, a->last + 1)
        out->body[k] = (k <= a->modes ? sizes[k] * a->q[k] : tail * a->shape[k]) * whole_power(a, k, order) + FLOOR;
    out->size = out->body[a->last], out->growth = order - a->power;
}

/* Adds f times a coefficient of at most this size. */
LOCAL void majorant_add(const algebra *a, majorant *out, double coefficient, const majorant *f) {
    EACH_VECTOR(k, a->last + 1) LANES_AT(out->body + k) += coefficient * LANES_AT(f->body + k);
    out->size += coefficient * f->size;
    if (f->growth > out->growth) out->growth = f->growth;
}

/* Its body up to 2K, in the scratch line. */
LOCAL double *extended(const algebra *a, const majorant *f) {
    EACH(k, a->last + 1) a->line[k] = f->body[k];
    for (int k = a->last + 1; k <= 2 * a->last; ++k) a->line[k] = f->size * scale(a, f->growth)[k];
    return a->line;
}

/* Adds the terms f_(-n) g_(k+n) for n > 0; and beyond K also f_n g_(k-n) for 0 <= n <= k/2. */
LOCAL void add_half(const algebra *a, majorant *out, const majorant *f, const majorant *g) {
    int m = a->modes, last = a->last, rise = positive_part(g->growth), fall = g->growth - rise;
    int growth = g->growth + positive_part(f->growth + 1);
    double far = f->size * (1 << rise) * beyond(&a->squares, positive_part(f->growth) + rise);
    grid body = grid_of(out->body, 0);
    EACH(n, last) a->damped[n] = a->squares.powers[n + 1] * f->body[n + 1];
    multiply(body, body, grid_of(a->damped, 0), grid_of(extended(a, g) + 1, 1), 1, last, last + 1);
    EACH(k, last + 1) out->body[k] += far * g->size + FLOOR;
    double opposite = g->size * (dot(a->damped, scale(a, rise) + last + 1, last) + far);

    /* (1 - n/k)^fall is at most (1 - n/K)^fall, and 2^-fall. */
    double upper = g->size, near = 0, rest = f->size * (f->growth >= 0 ? m : last);
    for (int k = m + 1; k <= last; ++k) upper = larger(upper, g->body[k] * scale(a, -g->growth)[k]);
    EACH(n, m) near += f->body[n] * scale(a, fall)[last - n];
    for (int n = m; n <= last; ++n) rest += f->body[n];
    double alike = upper * (near + (1 << -fall) * rest);
    out->size += opposite + alike + FLOOR;
    if (growth > out->growth) out->growth = growth;
}

/* Adds f g. */
LOCAL void majorant_add_product(const algebra *a, majorant *out, const majorant *f, const majorant *g) {
    int last = a->last;
    grid body = grid_of(out->body, 0);
    EACH(k, last) a->line[k] = 0;
    EACH(k, last + 1) a->line[last + k] = g->body[k];
    multiply(body, body, grid_of(f->body, 0), grid_of(a->line + last, -1), 1, last + 1, last + 1);
    add_half(a, out, f, g), add_half(a, out, g, f);
}

/* Above the size of a real coefficient of number k <= K. */
INLINE double plain_size(const algebra *a, const majorant *f, int k) { return (k ? 2 : 1) * f->body[k] * a->inverse_q[k]; }

/* Above |g_k| up to 2K, in the scratch line. */
LOCAL const double *plain_line(const algebra *a, const majorant *g) {
    double *line = extended(a, g);
    EACH(k, 2 * a->last + 1) line[k] *= a->inverse_q[k];
    return line;
}

/* Above each real coefficient k of g times a derivative of a wave l, from the plain line of g. */
INLINE double coupling(const algebra *a, const double *line, int order, int k, int l) {
    return (line[abs(k - l)] + line[k + l]) * (k ? 1 : 0.5) * whole_power(a, l, order);
}

/* For g times a derivative, with tails in the norm sup w^k |v_k|: from a tail to each mode up to M, from each such mode
 * to the tail, and as the result from tail to tail. A sine and a cosine of one number count once, as each meets one part
 * of each g_n. The result lacks the factor (k/(M + 1))^order. */
LOCAL double tail_couplings(const algebra *a, double *column, double *row, const majorant *g, int order) {
    int m = a->modes + 1, last = a->last;
    const double *line = plain_line(a, g);
    double peak = g->size * beyond(&a->ratio, g->growth); /* of w^n |g_n| for n > M */
    for (int n = m; n <= last; ++n) peak = larger(peak, g->body[n] * a->ratio.powers[n]);
    double rest = 2 * peak * a->inverse_w.powers[m] * whole_power(a, last, order) * beyond(&a->inverse_w, order);
    EACH(k, m) column[k] = rest, row[k] = 2 * peak * a->w[k] * whole_power(a, k, order);
    for (int far = m; far <= last; ++far)
        EACH(k, m) {
            column[k] += coupling(a, line, order, k, far) * a->inverse_w.powers[far];
            row[k] = larger(row[k], coupling(a, line, order, far, k) * a->w[far]);
        }
    double corner = 2 * g->size * whole_power(a, 3 * m, order) * beyond(&a->ratio, positive_part(g->growth) + order);
    EACH(n, last + 1) corner += (n ? 2 : 1) * g->body[n] * a->ratio.powers[n] * whole_power(a, m + n, order);
    return corner;
}

#endif

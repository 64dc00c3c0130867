"""The mode equations and the tail estimates, against products of series worked out in exact fractions."""

import random
from fractions import Fraction as F

import pytest

import capdgen as cg

# Each equation with its period, its wave number and its terms by orders of derivatives.
EQUATIONS = {
    "-u_xxxx/8 - u_xx + 2*u*u_x": ("2*pi", 1, {(4,): F(-1, 8), (2,): -1, (0, 1): 2}),
    "u_xx/2 - u_x*u": ("pi", 2, {(2,): F(1, 2), (0, 1): -1}),
    "3*u - u_xxxx + u_x*(u_xx - u) - u*u_xxx/4": (
        "4*pi/3",
        F(3, 2),
        {(0,): 3, (4,): -1, (1, 2): 1, (0, 1): -1, (0, 3): F(-1, 4)},
    ),
    "u_xxxxxx + (u + u_xxx)^2 - u^2 - sqr(u_xxx) - u_x*u_xxxx": ("2*pi", 1, {(6,): 1, (0, 3): 2, (1, 4): -1}),
}
LEADING, MODES = 4, 7


def factor(order, k):
    """The derivative of sin kx is this times sin kx for an even order, and times cos kx for an odd one."""
    return (1, 1, -1, -1)[order % 4] * k**order


def rate(terms, wave, k):
    return sum(c * factor(orders[0], k * wave) for orders, c in terms.items() if len(orders) == 1)


def products(terms, wave, k, count):
    """The weight of each a_n a_l, n <= l, in equation k: 2 sin nx cos lx = sin (n+l)x + sin (n-l)x."""
    weights = {}
    for orders, c in terms.items():
        if len(orders) == 1:
            continue
        even, odd = sorted(orders, key=lambda order: order % 2)
        for n in range(1, count + 1):
            for m, sign in ((k - n, 1), (n - k, 1), (n + k, -1)):
                if 1 <= m <= count:
                    pair = min(n, m), max(n, m)
                    weight = sign * F(c) * factor(even, n * wave) * factor(odd, m * wave) / 2
                    weights[pair] = weights.get(pair, 0) + weight
    return weights


def solver_for(text, decay="1.5"):
    return cg.PDESolver(text, period=EQUATIONS[text][0], leading=LEADING, modes=MODES, decay=decay)


@pytest.mark.parametrize("text", EQUATIONS)
def test_the_leading_equations_are_the_galerkin_system(text):
    _, wave, terms = EQUATIONS[text]
    rng = random.Random(1)
    a = [0] + [F(rng.randint(-64, 64), 32) for _ in range(LEADING)]
    for k, value in enumerate(solver_for(text).field(a[1:]), 1):
        quadratic = sum(w * a[n] * a[m] for (n, m), w in products(terms, wave, k, LEADING).items())
        assert rate(terms, wave, k) * a[k] + quadratic in value
        assert value.width < 1e-8


@pytest.mark.parametrize("decay", [F(3, 2), F(9, 8), F(4)])
@pytest.mark.parametrize("text", EQUATIONS)
def test_each_entry_of_the_table_bounds_its_sum(text, decay):
    """Every product is taken with its worst sign, so no choice of modes can give more."""
    _, wave, terms = EQUATIONS[text]
    solver = solver_for(text, decay)
    table = solver._arithmetic.intervals(solver._table)
    for k in [*range(1, 4 * MODES), 60, 150]:
        row = table[min(k, 2 * MODES + 1) - 1]
        sums, differences, mixed = row[3:].reshape(3, MODES)
        explicit, with_tail, tail_pairs = {}, [0] * MODES, 0
        for (n, m), w in products(terms, wave, k, k + 120).items():
            if n > MODES:
                tail_pairs += abs(w) / decay ** (n + m)
            elif m > MODES:
                with_tail[n - 1] += abs(w) / decay**m
            elif m > LEADING or k > LEADING:
                explicit[n, m] = w
        own = rate(terms, wave, k)
        scale = 1 if k <= LEADING else (decay**k if k > MODES else 1) / -own

        for n in range(1, MODES + 1):
            assert explicit.pop((n, k - n), 0) in sums[n - 1]
            assert explicit.pop((n, k + n), 0) in differences[n - 1]
            assert scale * with_tail[n - 1] <= (row[1] * mixed[n - 1]).hi
        assert not explicit
        assert scale * tail_pairs <= (row[1] * row[2]).hi
        if k <= 2 * MODES:
            assert own in row[0] and scale in row[1]
            assert all(bound in entry for bound, entry in zip(with_tail, mixed, strict=True))
        else:
            assert own <= row[0].lo < 0

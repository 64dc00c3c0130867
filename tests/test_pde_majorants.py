"""Each bound on infinitely many modes, against sums over the sequences that make it sharp."""

import itertools

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebfit, chebvander
from pde_probes import Probes
from scipy.linalg import expm

from capdgen.pde.field import DEGREE, at_nodes, lebesgue

M, FAR = 3, 300
K = 2 * M
NUMBERS = np.arange(-FAR, FAR + 1)


def algebra(decay):
    return Probes("u_xx + u^3", modes=M, decay=decay)


def majorant(body, size, growth):
    return np.append(body + np.zeros(K + 1), [size, growth])


def extremes(growths):
    """One entry of the body, or the tail alone."""
    for growth in growths:
        yield majorant(0, 1, growth)
        yield from (majorant(np.eye(K + 1)[k], 0, growth) for k in (0, 1, M + 1, K))


def weighted(f, numbers):
    k, (size, growth) = abs(numbers), f[-2:]
    return np.where(k <= K, f[np.minimum(k, K)], size * (np.maximum(k, 1) / K) ** growth)


def below(true, bound):
    """The sums here are in floating point, and some bounds are sharp."""
    return (true * (1 - 1e-13) <= bound).all()


@pytest.mark.parametrize("q", [1.0625, 2])
@pytest.mark.parametrize("growths", [(0, 1), (-2, -3)])
def test_products(q, growths):
    own, k = algebra(q), np.arange(FAR // 2)
    for f, g in itertools.product(extremes(growths), repeat=2):
        true = np.convolve(*(weighted(x, NUMBERS) * float(q) ** -abs(NUMBERS) for x in (f, g)))[2 * FAR + k]
        assert below(true * float(q) ** k, weighted(own.product(f, g), k))


@pytest.mark.parametrize("q", [1.25, 3])
@pytest.mark.parametrize("order", [0, 2])
def test_multiplication_of_directions(q, order):
    own, w, k, n = algebra(q), (1 + q) / 2, np.arange(FAR // 2)[:, None], np.arange(FAR // 2)
    for g in extremes((0, 2, -2)):
        true = sum(weighted(g, j) * float(q) ** -abs(j) for j in (k - n, k + n)) * n**order
        true[0] /= 2
        table = own.couplings(g, order).reshape(M + 2, M + 2)
        near, far = np.s_[: M + 1], np.s_[M + 1 :]
        from_tail = true[:, far] @ w ** -n[far].astype(float)
        assert below(true[near, near], table[near, near]) and below(from_tail[near], table[near, -1])
        assert below(true[far, near] * w ** k[far], table[-1, near])
        assert below(from_tail[far] * w ** n[far], table[-1, -1] * (n[far] / (M + 1)) ** order)


def test_the_tail_of_a_function_and_of_its_rate():
    own, k = Probes("u_xx + u^2*u_x", symmetry=None, modes=M, decay="1.125"), np.arange(M + 1, FAR)
    shape, ratios = ((M + 1) / k) ** 3, (1.0625 / 1.125) ** k
    assert own.solver._modes.power == 3
    assert below(shape * k, weighted(own.factor(1, 1), k))
    assert below(k**2 * shape * ratios, own.speed(1, majorant(0, 0, -2)))
    for f in extremes([-2]):
        assert below(2 * weighted(f, k) * ratios, own.speed(0, f))


@pytest.mark.parametrize("q", [1.125, 30])
def test_the_rate_of_a_plain_tail(q):
    k = np.arange(M + 1, FAR)
    assert below(k**2 * ((1 + q) / 2 / q) ** k, algebra(q).speed(1, majorant(0, 0, 0)))


@pytest.mark.parametrize("h", [2.0**-50, 2.0**-14, 2.0**-5, 4.0])
def test_damping(h):
    own, k = Probes("u_xx + 3*u + u*u_x", modes=M), np.arange(1.0, 50 * FAR)
    decay, gain = np.exp((3 - k**2) * h), np.expm1((3 - k**2) * h) / (3 - k**2)
    decays, gains, means = own.damp(h, 0, majorant(0, 0, 0))[1:].reshape(-1, 3).T
    assert below(decay[: M + 1], decays) and below(gain[:M], gains[:M]) and below(gain[: M + 1], means * h)
    assert below(gain[M:] * k[M:] / (M + 1), gains[M])
    for f, start in itertools.product(extremes([2]), (0.0, 1.0, 1e3)):
        true = decay * start + gain * 2 * weighted(f, k.astype(int))
        assert below(true[M:], own.damp(h, start, f)[0])


def test_the_comparison_system():
    """One mode starts off or is forced, and feeds another. The last row is the tail's."""
    own, rates = Probes("u_xx + 4*u", modes=M, method="exponential"), 4 - np.arange(1.0, M + 2) ** 2
    unit = np.eye(M + 1)
    for source, target, is_forced in itertools.product(unit, unit, (False, True)):
        start, force, slopes = source * (not is_forced), source * is_forced, np.outer(target, source) / 16
        system = np.vstack([np.column_stack([np.diag(rates) + slopes, force]), np.zeros(M + 2)])
        true = np.array([expm(system * t)[:-1] @ np.append(start, 1) for t in (0, 0.25, 0.5, 1)]) - 1e-12
        over, end = own.comparison(1, np.column_stack([start, force, slopes])).reshape(-1, 2).T
        assert below(true, over) and below(true[-1], end)


def test_a_step_stays_strictly_inside_its_guesses():
    cases = [(1, 2, 1, 2), (2, 2, 1, 2), (1, 2, 2, 2)]
    assert [algebra(2).inside(case)[0] for case in cases] == [True, False, False]


def test_the_sum_of_powers():
    own, matrix = Probes("u_xx", modes=2), np.array([[0.5, 0.3, 0], [0.1, 0.2, 0.4], [1e-9, 0.5, 0.1]])
    true, bound = np.linalg.inv(np.eye(3) - matrix), own.powers(matrix).reshape(3, 3)
    assert below(true, bound) and (bound < 1.1 * true).all()
    assert (own.powers([[0, 2, 0], [0.5, 0, 0], [0, 0, 0]]) == -1).all()


def test_chebyshev_series():
    s = np.linspace(-1, 1, 2001)
    for count in range(13, 122, 12):  # all that a field can ask for
        series = chebfit(at_nodes(count)[:, 1], np.eye(count), count - 1)
        largest = abs(chebvander(s, count - 1) @ series).sum(axis=1).max()
        assert 0 < lebesgue(count) - largest < 0.04
    centres, radii = algebra(2).range(0.99, 1.0).reshape(-1, 2).T
    assert (abs(chebvander(s[-11:], DEGREE) - centres) <= radii).all()

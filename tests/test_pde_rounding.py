"""The exponential method's bounds on rounding errors, against exact fractions."""

import functools
from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebder, chebval
from pde_probes import Probes

from capdgen.pde.field import DEGREE

M = 6
exact = np.vectorize(Fraction, [object])


@pytest.mark.parametrize("s", [0.3, -0.97, 0.9997, 0.99926])
def test_a_series(s):
    """The radius holds each polynomial, with room for the rounding of a sum of all terms."""
    centres, radii = exact(Probes("u_xx").range(s, s)).reshape(-1, 2).T
    true = chebval(Fraction(s), exact(np.eye(DEGREE + 1)))
    assert (abs(true - centres) + (DEGREE + 1) * abs(centres) / 2**52 <= radii).all()


def cosine_product(*series):
    whole = [np.concatenate([a[:0:-1] / 2, a[:1], a[1:] / 2]) for a in series]
    product = functools.reduce(np.convolve, whole)[len(series) * M :][: M + 1]
    return np.append(product[0], 2 * product[1:])


@pytest.mark.parametrize("scale", [1, 2.0**-350, 2.0**-530, 2.0**90])
def test_products(scale):
    u = np.random.default_rng(0).uniform(-scale, scale, M + 1)
    found = exact(Probes("u_xx + 3*u^3", symmetry="even", modes=M).rounded(u)).reshape(M + 1, -1, 2)
    a = exact(u)
    true = [3 * cosine_product(a, a, a), *(9 * cosine_product(a, a, b) for b in exact(np.eye(M + 1)))]
    assert (abs(np.transpose(true) - found[..., 0]) <= found[..., 1]).all()


def test_products_reach_far_enough():
    u = np.random.default_rng(0).uniform(-1, 1, M + 1)
    found = exact(Probes("u^4*u_xx - u_xxxx", symmetry="even", modes=M).rounded(u)).reshape(M + 1, -1, 2)
    a, bend = exact(u), -exact(np.arange(M + 1.0) ** 2)
    true = [cosine_product(a, a, a, a, bend * a)]
    for b in exact(np.eye(M + 1)):
        true.append(4 * cosine_product(a, a, a, b, bend * a) + cosine_product(a, a, a, a, bend * b))
    assert (abs(np.transpose(true) - found[..., 0]) <= found[..., 1]).all()


def test_the_product_with_a_frame():
    """Each tiny entry rounds the sum up by a whole unit."""
    column = np.array([1, *[2.0**-80] * 99])
    entry, error = exact(Probes("u_xx", modes=100).moved(column))
    assert abs(exact(column).sum() - entry) <= error


def test_defects_and_jumps():
    """On so short a step, those of Euler's line are nothing but rounding errors."""
    h, rates, rng = 3 * 2.0**-80, -(np.arange(1.0, 41) ** 2), np.random.default_rng(0)
    line, start = np.zeros((DEGREE + 1, 40)), rng.uniform(-1, 1, 40)
    line[:2] = start, rates * start * h / 2
    misses, defects = exact(Probes("u_xx", modes=40).defects(h, np.vstack([start, line]).T)).reshape(-1, 2).T
    series = exact(line)
    assert (abs(chebval(-1, series) - exact(start)) <= misses).all()
    for s in (-1, 1):
        true = chebval(s, chebder(series)) * 2 / Fraction(h) - exact(rates) * chebval(s, series)
        assert (abs(true) <= defects).all()


def test_a_defect_between_the_nodes():
    """That of T_12 is largest at the ends, where there is no node."""
    series = np.eye(DEGREE + 1)[DEGREE]
    defect = Probes("u_xx", symmetry="even", modes=2).defects(2, np.tile(np.append(1, series), 3))[1]
    assert defect >= DEGREE**2


@pytest.mark.parametrize(("product", "degrees"), [("v*w", (6, 7, 1)), ("(t - 1)*v", (12, 0, 11))])
def test_a_defect_of_high_degree(product, degrees):
    """That of u_0 is T_13, which vanishes at the 13 nodes that a linear equation needs."""
    equations = {"u": f"u_xx + 2*{product} - z", "v": "v_xx", "w": "w_xx", "z": "z_xx"}
    series = np.zeros((12, DEGREE + 2))
    series[[1, 2, 3], np.add(degrees, 1)] = 1
    assert Probes(equations, symmetry="even", modes=2).defects(2, series)[1] >= 1

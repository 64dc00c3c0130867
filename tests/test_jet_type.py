import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from capdgen.numbers import Interval, Jet, array, multi_indices

RING, X, Y, Z = sympy.ring("x,y,z", sympy.QQ)


def table(polynomials, variables, degree):
    padded = [(*alpha, 0, 0)[:3] for alpha in multi_indices(variables, degree)]
    return [[Fraction(str(p.get(alpha, 0))) for p in polynomials] for alpha in padded]


def jet_of(polynomials, variables, degree, precision=53):
    return Jet(array(table(polynomials, variables, degree), precision), variables=variables, degree=degree)


def test_order():
    assert multi_indices(2, 2) == ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
    indices = multi_indices(4, 5)
    assert len(set(indices)) == 126
    assert list(indices) == sorted(indices, key=lambda alpha: (sum(alpha), [-k for k in alpha]))
    with pytest.raises(ValueError, match="too large"):
        multi_indices(50, 50)


def test_derivatives_and_values():
    jet = jet_of([1 + 2 * X + 3 * X * Y + 5 * Y**2, Y - X**3], 2, 3)
    assert jet[1, 1] == array([3, 0]) and jet.jacobian == array([[2, 0], [0, 1]])
    assert jet.hessian(0) == array([[0, 3], [3, 10]]) and jet([2, -1]) == array([4, -9])
    assert jet([0, (-1, 1)])[0] == Interval(1, 6)
    assert pickle.loads(pickle.dumps(jet)) == jet and "(1, 1)  [3, 3]" in str(jet)


@pytest.mark.parametrize("precision", [53, 120])
def test_composition(precision):
    rng = random.Random(1)

    def polynomial(variables, degree):
        terms = {(*a, 0)[:3]: sympy.QQ(rng.randint(-9, 9), 7) for a in multi_indices(variables, degree)}
        return RING(terms)

    outer, inner = [polynomial(3, 4) for _ in range(2)], [polynomial(2, 3) for _ in range(3)]
    shifts = [(v, p - p.coeff(1)) for v, p in zip((X, Y, Z), inner, strict=True)]
    result = jet_of(outer, 3, 5, precision).compose(jet_of(inner, 2, 4, precision))
    assert result.degree == 4 and table([p.compose(shifts) for p in outer], 2, 4) in result.coefficients
    assert result.coefficients.width.max() < 2.0 ** (12 - precision)


def test_restriction():
    jet = jet_of([X + Y * Z, 2 * Y + X * Z + Z**2, 7 + Y**2 + 3 * Z], 3, 2)
    swapped = jet_of([7 + Y**2 + 3 * X, 2 * Y + X**2], 2, 2)
    assert jet.restrict([2, 1]) == jet.restrict(basis=[[0, 0], [0, 1], [1, 0]]) == swapped
    line = jet.restrict(basis=[[0], [1], [1]], origin=[0, 0, 7])
    assert line == jet_of([5 * X / 2 + X**2], 1, 2)


def test_plain_numbers():
    jet = Jet(np.array([[1.0], [2], [3]]), variables=1, degree=2)
    assert jet[2].dtype == float and jet([2]) == [17] and jet.compose(jet)[2] == [18]
    with mpmath.workprec(200):
        third = mpmath.mpf(1) / 3
    precise = Jet(np.array([[third], [third]]), variables=1, degree=1, precision=200)
    assert precise[0][0] == third and "0.33333333333333333333333333" in str(precise)
    assert abs(Interval(precise.compose(precise)[1][0], precision=200) - "1/9") < 1e-59


def test_bad_arguments():
    jet = jet_of([X, Y], 2, 1)
    for fault in (
        lambda: jet[2, 0],
        lambda: jet[1],
        lambda: jet[-1, 1],
        lambda: jet.hessian(0),
        lambda: jet([1]),
        lambda: jet.restrict([0, 0]),
        lambda: jet.restrict([2]),
        lambda: jet.restrict(basis=[[1]]),
        lambda: jet.compose(jet_of([X], 1, 1)),
        lambda: Jet(jet.coefficients, variables=2, degree=2),
    ):
        with pytest.raises(ValueError):
            fault()
    with pytest.raises(TypeError, match="rigorous"):
        jet.compose(Jet(np.ones((3, 2)), variables=2, degree=1))

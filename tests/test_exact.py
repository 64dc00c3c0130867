import json
import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy

from capdgen.errors import DomainError, ParseError
from capdgen.numbers import Exact, Interval, array, enclose_vector, exact_vector, pi

VALUES = [
    *(0, -7, 10**40, 0.1, 5e-324, -1e300, Fraction(-1, 3), Fraction(1, 10**40000), np.float32(0.1)),
    *("0.1", "-1.25e-30", "2*pi", "1e-999999999", "[0.1, pi]", ("-1/3", 0.5), sympy.sqrt(2) / 3),
    *(Interval("0.1"), Interval("1e-100000000", precision=100), pi(300)),
]


@pytest.mark.parametrize("value", VALUES, ids=range(len(VALUES)))
def test_round_trips(value):
    x = Exact.of(value, "x")
    for copy in (Exact.from_json(json.loads(json.dumps(x.to_json()))), pickle.loads(pickle.dumps(x))):
        assert copy == x and hash(copy) == hash(x)
        for precision in (53, 400):
            assert copy.enclose(precision) == Interval(value, precision=precision)


def test_members():
    x = Exact.of(("0.1", "2*pi"), "x")
    assert not x.is_point and x.fraction is None and str(x) == "[0.1, 2*pi]"
    assert x.lower.fraction == Fraction(1, 10) and x.upper.is_point and x.upper.fraction is None
    assert x.upper.enclose(200) == 2 * pi(200) and Exact.of("41*0.1", "x").fraction == Fraction(41, 10)
    assert Interval(0.1, 6).subset(x) and not Interval("0.1", 6).subset(x)


@pytest.mark.parametrize("value", [0.75, 28.0, -0.0, 1e22, np.float32(0.5), sympy.Float(0.75)])
def test_a_float_that_is_its_decimal_stays(value):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Exact.of(value, "a", widen_floats=True).enclose(200) == Interval(value)


@pytest.mark.parametrize("value", [5.7, -8 / 3, math.pi, 2.0**-40, 1e23])
@pytest.mark.parametrize("kind", [float, np.float64, sympy.Float])
def test_any_other_float_widens(value, kind):
    x = Exact.of(kind(value), "a", widen_floats=True)
    assert x.enclose(53) == Interval(math.nextafter(value, -math.inf), math.nextafter(value, math.inf))
    with pytest.warns(UserWarning, match="a: .*string"):
        pickle.loads(pickle.dumps(x)).enclose(54)


def test_widening_pairs_and_short_floats():
    assert "[0.1, 0.3]" in Exact.of((0.1, 0.3), "a", widen_floats=True).enclose(53)
    assert "0.1" in Exact.of(np.float32(0.1), "a", widen_floats=True).enclose(53)
    with pytest.raises(ValueError, match="inexact"):
        Exact.of(0.1 * sympy.pi, "a", widen_floats=True)


@pytest.mark.parametrize(
    "data", [1, 0.5, None, [], ["1"], ["2", "1"], [1, 2], {"lo": "1"}, "x", "nan", "1/0"]
)
def test_bad_json(data):
    with pytest.raises(ValueError):
        Exact.from_json(data)


@pytest.mark.parametrize("precision", [53, 100])
def test_vectors(precision):
    entries = [0, 0.1, "0.1", ("-8.4", -8), Interval("1/3", precision=200), Fraction(1, 3), 2**60 + 1]
    for values in (
        entries,
        tuple(entries),
        array(entries),
        np.array([2**60 + 1]),
        np.float32([0.1]),
        range(2),
    ):
        box = enclose_vector(values, precision, "x", len(values))
        assert box == array(values, precision) and box.precision == precision
        assert list(box) == [x.enclose(precision) for x in exact_vector(values, "x")]


@pytest.mark.parametrize(
    "values, error",
    [
        ("12", TypeError),
        (5, TypeError),
        ({1, 2}, TypeError),
        ([1], ValueError),
        (np.eye(2), ValueError),
        ([1, [2, 3]], TypeError),
        ([1, (3, 2)], ValueError),
        (np.array([1, math.nan]), ValueError),
        ([1, "two"], ParseError),
        ([1, "log(0)"], DomainError),
    ],
)
def test_bad_vectors_are_named(values, error):
    with pytest.raises(error, match="start"):
        exact_vector(values, "start", 2)
    with pytest.raises(error, match="start"):
        enclose_vector(values, 53, "start", 2)

"""Intervals, arrays of them, rigorous linear algebra and jets."""

from capdgen.numbers import linalg
from capdgen.numbers.array import IntervalArray, array
from capdgen.numbers.exact import Exact, enclose_vector, exact_vector
from capdgen.numbers.functions import acos, asin, atan, cos, cosh, exp, log, sin, sinh, sqr, sqrt, tan, tanh
from capdgen.numbers.interval import Interval, pi
from capdgen.numbers.jet import Jet, multi_indices
from capdgen.numbers.rounding import check_precision

__all__ = [
    "Exact",
    "Interval",
    "IntervalArray",
    "Jet",
    "acos",
    "array",
    "asin",
    "atan",
    "check_precision",
    "cos",
    "cosh",
    "enclose_vector",
    "exact_vector",
    "exp",
    "linalg",
    "log",
    "multi_indices",
    "pi",
    "sin",
    "sinh",
    "sqr",
    "sqrt",
    "tan",
    "tanh",
]

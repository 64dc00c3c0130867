"""Rigorous linear algebra: every result holds for every point matrix inside the argument."""

from capdgen.numbers.eigen import ComplexInterval, eigenvalues
from capdgen.numbers.norms import log_norm, norm
from capdgen.numbers.systems import det, inv, is_positive_definite, solve

__all__ = [
    "ComplexInterval",
    "det",
    "eigenvalues",
    "inv",
    "is_positive_definite",
    "log_norm",
    "norm",
    "solve",
]

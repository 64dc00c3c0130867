"""What is proved exactly about a PDE from its terms.

Let P be the right side for one unknown. The derivative of ∫P along a change v of an unknown u is ∫ v·E, where
E = Σ (−d/dx)ʲ ∂P/∂(∂ʲu), by parts. If each such E is zero, ∫P is that of the terms without an unknown.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from capdgen.formulas.symmetries import cancel
from capdgen.pde.equation import Equation
from capdgen.pde.reader import COSINE, SINE, Factor, Monomial

_MOST_PRODUCTS = 500  # from one factor of one term


def _minus_derivative(polynomial: Counter[Monomial]) -> Counter[Monomial]:
    result = Counter[Monomial]()
    for factors, count in polynomial.items():
        for k, (source, order) in enumerate(factors):
            waves = {SINE: (Factor(COSINE, order), order), COSINE: (Factor(SINE, order), -order)}
            factor, weight = waves.get(source, (Factor(source, order + 1), 1))
            result[tuple(sorted((*factors[:k], factor, *factors[k + 1 :])))] -= count * weight
    return result


def _may_have_mean(waves: Monomial) -> bool:
    """A product of waves has none if it is odd, or if no signed sum of their numbers is zero."""
    sums = {0}
    for _, number in waves:
        sums = {total + sign * number for total in sums for sign in (1, -1)}
    return 0 in sums and sum(source == SINE for source, _ in waves) % 2 == 0


def is_uniform(equation: Equation) -> bool:
    """Whether each translate of a solution is one too: there is no symmetry to keep, and no wave."""
    has_wave = any(source < 0 for term in equation.terms for source, _ in term.factors)
    return not has_wave and all(symmetry is None for _, symmetry in equation.space.unknowns)


def conserves_mean(equation: Equation, unknown: int) -> bool:
    """Whether that is proved, for all values of the interval parameters."""
    rows = defaultdict[object, Counter[int]](Counter)  # whole combinations of coefficients that must be zero
    for index, term in enumerate(equation.terms):
        if term.unknown != unknown:
            continue
        if not term.orders and _may_have_mean(term.factors):
            rows[None, term.factors][index] += 1
        for k, (source, order) in enumerate(term.factors):
            if source < 0:
                continue
            rest = Counter([term.factors[:k] + term.factors[k + 1 :]])
            for _ in range(order):
                if len(rest := _minus_derivative(rest)) > _MOST_PRODUCTS:
                    return False
            for factors, count in rest.items():
                rows[source, factors][index] += count
    return cancel(equation.coefficients, equation.params, rows.values())

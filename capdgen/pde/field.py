"""An equation at given parameters, as the `cg_pde` of runtime/pde/api.h."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import numpy as np

from capdgen import native
from capdgen.engine.arithmetic import arithmetic
from capdgen.engine.tables import table_members
from capdgen.errors import DomainError
from capdgen.formulas import evaluate
from capdgen.maps.map import Map
from capdgen.numbers import Exact, Interval, IntervalArray, array
from capdgen.numbers.array import concatenate
from capdgen.numbers.functions import cos, log
from capdgen.pde.equation import Equation
from capdgen.pde.reader import COSINE, Factor, Monomial

DOUBLES = arithmetic(53, True)
DEGREE = 12  # CG_PDE_DEGREE
_THIN = 2.0**-44  # a parameter of this relative width is not carried
_ONE = (Factor(COSINE, 0),)


@functools.cache
def at_nodes(count: int) -> np.ndarray:
    """Each Chebyshev polynomial T_i at the zeros of T_count, a row for each zero, with one rounding."""
    cosines = cos(array(list(range(4 * count)), 80) * Interval("pi", precision=80) / (2 * count))
    angles = np.outer(2 * np.arange(count) + 1, np.arange(DEGREE + 1)) % (4 * count)
    return np.array([float(x) for x in cosines._lo])[angles]


@functools.cache
def lebesgue(count: int) -> float:
    """A polynomial of degree below `count` is at most this times its largest size at those zeros.

    See [Rivlin 1974], on the Lebesgue constant.
    """
    return float((1 + 2 * log(Interval(count)) / Interval("pi")).hi)


def _table(rows: list[Any], kind: str) -> Any:
    return native.ffi().new(f"{kind}[]", rows)


def _cells(values: IntervalArray) -> Any:
    return native.readable(DOUBLES.cells(values))


class Products:
    """The products that N and DN need, each after its parts. A row is a `cg_product`."""

    def __init__(self, modes: int) -> None:
        self._modes, self._places = modes, dict[Monomial, int]()
        self.rows: list[list[int]] = []

    def place(self, factors: Monomial, last_read: int) -> int:
        """Of a product whose modes are read up to this one."""
        factors = factors or _ONE
        reach = sum(self._modes if f.source >= 0 else f.order for f in factors)
        parts = [-1, -1]
        if len(factors) > 1:
            parts = [self.place(factors[:-1], last_read + self._modes), self.place(factors[-1:], 0)]
            reach = min(reach, last_read)
        if factors not in self._places:
            self._places[factors] = len(self.rows)
            self.rows.append([*parts, *factors[-1], 0])
        row = self.rows[self._places[factors]]
        row[-1] = max(row[-1], reach)
        return self._places[factors]


class Structure:
    """All that does not depend on the parameters. `places` says which terms of the equation make up N."""

    def __init__(self, equation: Equation) -> None:
        self.equation, space = equation, equation.space
        self.places = [k for k, term in enumerate(equation.terms) if not term.is_diagonal]
        self._terms, products = [equation.terms[k] for k in self.places], Products(space.modes)
        terms = [
            (t.unknown, 0, 0, j, products.place(t.factors, space.modes)) for j, t in enumerate(self._terms)
        ]
        value_products = len(products.rows)
        partials = sorted(
            (t.unknown, *factor, j, products.place(t.factors[:k] + t.factors[k + 1 :], 2 * space.modes))
            for j, t in enumerate(self._terms)
            for k, factor in enumerate(t.factors)
            if factor.source >= 0
        )
        self.lower_orders = [
            max((order for unknown, _, order, *_ in partials if unknown == c), default=0)
            for c in range(len(space.unknowns))
        ]
        self._most = max([1, *(len(term.factors) for term in self._terms)])
        nodes = DEGREE * max([1, *(len(t.orders) + t.is_timed for t in self._terms)]) + 1
        self.members = {
            "size": len(space.entries),
            "modes": space.modes,
            "power": space.power,
            "unknown_count": len(space.unknowns),
            "product_count": len(products.rows),
            "term_count": len(terms),
            "partial_count": len(partials),
            "value_products": value_products,
            "most_factors": self._most,
            "entries": _table(space.entries, "cg_mode"),
            "products": _table(products.rows, "cg_product"),
            "terms": _table(terms, "cg_term"),
            "partials": _table(partials, "cg_term"),
            "is_timed": _table([term.is_timed for term in self._terms], "int"),
            "weights": _cells(array([space.decay.enclose(53), space.weight])),
            "nodes": nodes,
            "at_nodes": native.readable(at_nodes(nodes), "double[]"),
            "at_fitted": native.readable(at_nodes(DEGREE + 1), "double[]"),
            "lebesgue": lebesgue(nodes),
            "roundings": self._roundings(),
        }

    def _roundings(self) -> int:
        """Above the number that one product passes through in runtime/pde/field.h and in a row of DN."""
        most, space = self._most, self.equation.space
        parts = 1 if all(symmetry for _, symmetry in space.unknowns) else 2  # real and imaginary
        factors = most * (DEGREE + 2)  # for a series at a rounded node
        derivatives = max(self.equation.orders)  # j for k^j and the product with it
        convolutions = (most - 1) * (parts * (2 * space.modes + 1) + 1)
        coefficient = 3 * DEGREE * self.equation.is_timed + 1  # Horner's rule at a rounded node; the product
        sums = most * len(self._terms) + len(space.entries) + 8  # over terms and a row; an entry; a source
        return factors + derivatives + convolutions + coefficient + sums


def _linearised(equation: Equation, params: dict[str, Exact], whole: IntervalArray) -> IntervalArray:
    """Rows such that the constant coefficients lie in the first, plus each other times a number in [−1, 1].

    That number is a wide parameter's offset from its middle, over its radius. The rows are the values at the
    middles, and the radii times the derivatives over all ranges. `whole` has the values over all ranges.
    """
    ranges = {name: value.enclose(53) for name, value in params.items()}
    wide = {name: x for name, x in ranges.items() if x.width > _THIN * abs(x).hi}
    with contextlib.suppress(DomainError):  # a coefficient has no derivative, so its whole range is an error
        if wide:
            middles = params | {name: Exact.of(x.mid, name) for name, x in wide.items()}
            values = evaluate(equation.constants, [0], list(middles.values()))
            image = Map(equation.constants, params=params | wide).image([0], 1, wrt=list(wide))
            slopes = image.jacobian[:, 1:] * array([abs(x - x.mid).hi for x in wide.values()])
            is_straight = slopes.width.sum(axis=1) <= whole.width / 2  # the others do better as errors
            first = array([[values[k] if yes else whole[k] for k, yes in enumerate(is_straight)]])
            rows = slopes.T * array(is_straight * 1.0)
            return concatenate([first, rows[abs(rows)._hi.any(axis=1)]])
    return array([whole])


class Field:
    """`members` are those of a `cg_pde`, and keep its tables alive."""

    def __init__(self, structure: Structure, params: dict[str, Exact]) -> None:
        self.structure, equation = structure, structure.equation
        values = array(evaluate(equation.constants, [0], list(params.values())))
        rows = _linearised(equation, params, values)
        numbers, unknowns, _ = np.array(equation.space.entries).T
        linearised = [
            concatenate([self._rates(row)[unknowns, numbers], row[structure.places]]) for row in rows
        ]
        self.members = structure.members | {
            "unknowns": _table([self._unknown(c, values) for c in range(len(equation.orders))], "cg_unknown"),
            "rates": _cells(self._rates(values)),
            "constants": _cells(values[structure.places]),
            "carried": len(rows) - 1,
            "linearised": _cells(concatenate(linearised)),
        }
        self.slots = 0
        if equation.is_timed:
            program = table_members(equation.coefficients, list(params.values()), DEGREE + 1)
            program["outputs"] = _table([program["outputs"][k] for k in structure.places], "int")
            self.members["in_time"], self.slots = program, program["slot_count"]

    def _symbol(self, unknown: int, values: IntervalArray) -> dict[int, Interval]:
        """The coefficient of each power of k in λ_k."""
        own = ((t, x) for t, x in zip(self.structure.equation.terms, values, strict=True) if t.is_diagonal)
        return {t.orders[0]: x * (-1) ** (t.orders[0] // 2) for t, x in own if t.unknown == unknown}

    def _rates(self, values: IntervalArray) -> IntervalArray:
        """λ_k up to K for each unknown. They are linear in the values."""
        space = self.structure.equation.space
        k = array(np.arange(2.0 * space.modes + 1))
        symbols = (self._symbol(c, values) for c in range(len(space.unknowns)))
        return array([sum((x * k**j if j else x + k * 0 for j, x in s.items()), k * 0) for s in symbols])

    def _unknown(self, unknown: int, values: IntervalArray) -> tuple[float, ...]:
        """A `cg_unknown`. Its dampings d(κ) have −λ_k ≥ d(κ) (k/κ)^p for all k ≥ κ."""
        equation, symbol = self.structure.equation, self._symbol(unknown, values)
        m, order = equation.space.modes, equation.orders[unknown]
        worst = {j: Interval(x.hi if j == order else max(x.hi, 0)) for j, x in symbol.items()}
        dampings = [
            -sum((x * first**j for j, x in worst.items()), Interval(0)).hi for first in (m + 1, 2 * m)
        ]
        if not min(dampings) > 0:
            raise ValueError(
                f"the highest derivative does not provably dominate beyond mode {m}; raise modes"
            )
        steepest = sum((abs(x) * (2 * m) ** j for j, x in symbol.items()), Interval(0)).hi
        waves = (equation.space.unknowns[unknown][1] != other for other in ("odd", "even"))
        return order, self.structure.lower_orders[unknown], *waves, *dampings, steepest

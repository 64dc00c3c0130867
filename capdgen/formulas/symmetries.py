"""What is proved exactly about a vector field: its first integrals, and its periods in time."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from capdgen.formulas.builder import Builder
from capdgen.formulas.derivatives import derivative, guarded
from capdgen.formulas.formula import Formula
from capdgen.formulas.identities import Algebra, Sum, TooLargeError, scaled, total
from capdgen.formulas.rebuilding import copy_node, leaf_name
from capdgen.numbers import Exact

Values = tuple[tuple[str, Exact], ...]


def _constants(algebra: Algebra, field: Formula) -> list[Sum]:
    """Each interval in a field is an unknown of its own."""
    return [
        algebra.number(value) if value.is_point else algebra.symbol(("interval", k))
        for k, value in enumerate(field.constants)
    ]


def _extends(algebra: Algebra, slopes: Formula, names: Mapping[str, Sum], constants: Sequence[Sum]) -> bool:
    """Whether an identity of these derivatives also holds where they exist but their formulas do not.

    Those of sinc(u) and exprel(u) are written as quotients by u, which divides out again if it cancels.
    """
    divisors = tuple(node.a for node in slopes.nodes if node.op in ("sinc", "exprel"))
    return not divisors or all(
        map(algebra.cancels, algebra.outputs(replace(slopes, outputs=divisors), names, constants))
    )


@functools.lru_cache(maxsize=256)
def _is_conserved(field: Formula, integral: Formula, fixed: Values) -> bool:
    """Whether ∇H·f = 0 wherever both exist, for all values of the parameters that are not `fixed`.

    An interval in H is taken to be the number that the first equal interval in the field is.
    """
    algebra, gradient = Algebra(), derivative(integral, field.variables)
    names, own = {name: algebra.number(value) for name, value in fixed}, _constants(algebra, field)
    known = dict(zip(field.constants[::-1], own[::-1], strict=True))
    shared = [
        algebra.number(c) if c.is_point else known.get(c) or algebra.symbol(object())
        for c in gradient.constants
    ]
    if not _extends(algebra, gradient, names, shared):
        return False
    pairs = zip(algebra.outputs(gradient, names, shared), algebra.outputs(field, names, own), strict=True)
    return algebra.is_zero(total(*(algebra.times(slope, rate) for slope, rate in pairs)))


def _points(values: Mapping[str, Exact]) -> Values:
    return tuple((name, value) for name, value in values.items() if value.is_point)


def conservation(field: Formula, integral: Formula, values: Mapping[str, Exact]) -> frozenset[str]:
    """Proves that the integral is conserved, and gives the parameters whose values the proof has used."""
    obstacle = "its derivative along the field does not simplify to 0"
    for fixed in dict.fromkeys([(), _points(values)]):
        try:
            if _is_conserved(field, integral, fixed):
                return frozenset(dict(fixed))
        except TooLargeError:
            obstacle = "its derivative along the field is too large to expand"
    if not all(c.is_point for c in (*field.constants, *integral.constants, *values.values())):
        obstacle += '. An interval or an inexact float is an unknown number; "0.1" is exact'
    raise ValueError(f"is not proved to be conserved: {obstacle}")


def is_period(field: Formula, values: Mapping[str, Exact], period: Exact) -> bool:
    """Whether f(t + period, x) = f(t, x) is proved, for all values of the interval parameters.

    The algebra speaks only of points where both sides are defined, so whatever decides that must repeat too.
    """
    if field.time is None or not period.is_point:
        return not field.reads_time
    conditions = (k for index in range(len(field.nodes)) for k in guarded(field, index))
    repeating = replace(field, outputs=(*field.outputs, *conditions))
    try:
        algebra = Algebra()
        names, own = {name: algebra.number(v) for name, v in _points(values)}, _constants(algebra, field)
        later = names | {field.time: total(algebra.symbol(field.time), algebra.number(period))}
        pairs = zip(*(algebra.outputs(repeating, at, own) for at in (names, later)), strict=True)
        return all(algebra.is_zero(total(now, scaled(then, -1))) for now, then in pairs)
    except TooLargeError:
        return False


def names_read(formula: Formula) -> set[str]:
    return {name for node in formula.nodes if (name := leaf_name(formula, node)) is not None}


def over_names_of(field: Formula, formulas: Sequence[Formula]) -> Formula:
    """One map with the outputs of all these formulas, whose names are matched with those of the field."""
    builder, outputs = Builder(field.variables, field.parameters, field.time), []
    for formula in formulas:
        if unknown := sorted(names_read(formula) - set(field.names)):
            raise ValueError(f"reads {unknown[0]!r}, which is no name of the field")
        copies: list[int] = []
        for node in formula.nodes:
            copies.append(copy_node(builder, formula, node, [copies[k] for k in node.operands]))
        outputs += [copies[k] for k in formula.outputs]
    texts = [formula.source for formula in formulas]
    written = all(isinstance(text, tuple) for text in texts)
    return builder.finish(outputs, tuple(line for text in texts for line in text or ()) if written else None)


def keeps_volume(field: Formula, values: Mapping[str, Exact]) -> bool:
    """Whether the divergence is proved to be 0."""
    try:
        algebra, slopes = Algebra(), derivative(field, field.variables)
        names = {name: algebra.number(value) for name, value in _points(values)}
        diagonal = replace(slopes, outputs=slopes.outputs[:: len(field.variables) + 1])
        known = names, _constants(algebra, slopes)
        divergence = total(*algebra.outputs(diagonal, *known))
        return _extends(algebra, slopes, *known) and algebra.is_zero(divergence)
    except TooLargeError:
        return False


def cancel(formula: Formula, values: Mapping[str, Exact], rows: Iterable[Mapping[int, int]]) -> bool:
    """Whether each sum is proved to be 0. A row has a whole weight for some of the outputs."""
    try:
        algebra = Algebra()
        names = {name: algebra.number(value) for name, value in _points(values)}
        outputs = algebra.outputs(formula, names, _constants(algebra, formula))
        return all(algebra.is_zero(total(*(scaled(outputs[k], n) for k, n in row.items()))) for row in rows)
    except TooLargeError:
        return False


def frequencies(field: Formula, values: Mapping[str, Exact]) -> dict[str, set[Fraction]]:
    """The rational multiples of "1" and of "pi" at which the arguments of circular functions grow in time."""
    algebra, found = Algebra(), dict[str, set[Fraction]]()
    angles = tuple(node.a for node in field.nodes if node.op in ("sin", "cos", "tan", "cot", "sec", "csc"))
    with contextlib.suppress(TooLargeError):
        names, time = {name: algebra.number(v) for name, v in _points(values)}, algebra.symbol(field.time)
        for angle in algebra.outputs(replace(field, outputs=angles), names, _constants(algebra, field)):
            for unit, (product,) in (("1", time), ("pi", algebra.times(time, algebra.pi))):
                if product in angle:
                    found.setdefault(unit, set()).add(abs(angle[product]))
    return found

"""Formulas given one by one: strings, sympy expressions and numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from capdgen.errors import ParseError
from capdgen.formulas.builder import Builder
from capdgen.formulas.graph import Formula
from capdgen.formulas.names import is_sympy, name_of, ordered, parameter_names
from capdgen.formulas.strings import read


def from_expressions(
    expressions: Iterable[Any],
    variables: Iterable[Any],
    time: Any = None,
    parameters: Iterable[Any] | None = (),
) -> Formula:
    """The map with one output for each expression. Names are strings or sympy symbols."""
    builder = Builder(
        [name_of(variable) for variable in ordered(variables, "variables")],
        parameter_names(parameters),
        None if time is None else name_of(time),
    )
    return _build(builder, ordered(expressions, "expressions"))


def in_names_of(formula: Formula, expression: Any) -> Formula:
    """One expression as a map over the variables, parameters and time of `formula`."""
    return _build(Builder(formula.variables, formula.parameters, formula.time), [expression])


def _build(builder: Builder, expressions: Sequence[Any]) -> Formula:
    outputs = []
    converted: dict[int, int] = {}
    for index, expression in enumerate(expressions):
        try:
            if isinstance(expression, str):
                outputs.append(read(builder, expression))
            elif is_sympy(expression):
                from capdgen.formulas.symbolic import convert

                outputs.append(convert(builder, expression, converted))
            else:
                outputs.append(builder.number(expression, f"expressions[{index}]"))
        except ParseError as fault:
            if len(expressions) == 1:
                raise
            raise ParseError(f"expressions[{index}]: {fault}", fault.position) from None
    written = all(isinstance(expression, str) for expression in expressions)
    return builder.finish(outputs, tuple(map(str, expressions)) if written else None)

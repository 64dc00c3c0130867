"""Formulas as the runtime's tables, and the libraries of steppers that run them in double intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from capdgen import native
from capdgen.codegen import Program, Setting, fit, lower
from capdgen.engine.arithmetic import Cells, arithmetic
from capdgen.formulas import Formula
from capdgen.numbers import Exact


def table_module(name: str, files: Sequence[str], wide: bool) -> native.Module:
    """These files of the runtime as one unit, with the elementary functions and their series."""
    units = {
        f"{name}.c": files,
        "functions.c": ["taylor/functions.c"],
        "elementary.c": ["arithmetic/elementary.c"],
    }
    sources = {unit: native.including(paths) for unit, paths in units.items()}

    def modules(target: native.Target) -> list[native.Module]:
        return [native.Module(name, target, "", lambda: sources, recipe=repr(sources))]

    return modules(native.best_target(native.target_for(53, True, wide), modules))[0]


def program_members(program: Program, numbers: Cells) -> dict[str, Any]:
    """Those of a `cg_program`, which keep its tables alive. The numbers end with the program's constants."""
    return {
        "code": native.readable(np.array(program.code, np.intc), "cg_instruction[]"),
        "length": len(program.code),
        "value_length": program.value_length,
        "outputs": native.ffi().new("int[]", [*program.outputs, 0]),
        "output_count": len(program.outputs),
        "slot_count": program.slot_count,
        "first_number": program.first_constant + len(program.constants) - len(numbers),
        "number_count": len(numbers),
        "numbers": native.readable(numbers),
    }


def table_members(formula: Formula, parameters: Sequence[Exact], order: int) -> dict[str, Any]:
    """For series up to this order, with their first and second derivatives."""
    program = fit(lower(formula), Setting(dict(enumerate(parameters)), order, 2, False))
    return program_members(program, arithmetic(53, True).numbers([*parameters, *program.constants]))

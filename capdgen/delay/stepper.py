"""Drives the stepper of runtime/delay for a stretch of steps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capdgen import native
from capdgen.delay.bundle import Bundle
from capdgen.delay.chebyshev import Cells
from capdgen.delay.equation import Equation
from capdgen.delay.forms import Floats, Forms, points
from capdgen.engine.arithmetic import arithmetic
from capdgen.engine.batch import Status
from capdgen.engine.tables import table_members, table_module
from capdgen.formulas.lifting import with_variable
from capdgen.lazy import cached_property
from capdgen.numbers import Interval

_FURTHER_ORDERS = 6  # of the field's Taylor series, beyond the degree
_BLOCK = 16
_FILES = tuple(f"delay/{name}.c" for name in ("chebyshev", "centre", "linear", "step"))


@dataclass(frozen=True, eq=False)
class Stretch:
    """A history and the steps that follow it: all their cells, and the present values between the steps."""

    start: Bundle
    ends: Forms
    cells: Cells
    velocities: Floats
    speeds: Floats
    truncations: Floats
    records: Floats | None
    status: Status  # why there are no more steps

    @property
    def steps(self) -> int:
        return len(self.truncations)

    def after(self, steps: int) -> Bundle:
        rows, width = slice(steps, steps + self.start.count), self.ends.width
        width -= (self.steps - steps) * (width - self.start.width) // max(self.steps, 1)
        present, series = self.ends.take(steps), self.cells.series.take(rows)
        present, series = (f._replace(generators=f.generators[..., :width]) for f in (present, series))
        cells, start = Cells(series, self.cells.rests[rows]), self.start
        return Bundle(present, cells, start.constants, start.kept, self.velocities[rows], self.speeds[rows])


class Stepper:
    """`names` are the parameters that sets carry as constants."""

    def __init__(self, equation: Equation, degree: int, names: tuple[str, ...], rigorous: bool) -> None:
        self.equation, self.degree, self.names, self.rigorous = equation, degree, names, rigorous

    @cached_property
    def _library(self) -> Any:
        return native.load_all([table_module("delay", _FILES, wide=False)])[0]

    @cached_property
    def _field(self) -> dict[str, Any]:
        """The members of `cg_program`."""
        formula, order = self.equation.scaled, self.degree + _FURTHER_ORDERS
        for name in self.names:
            formula = with_variable(formula, name, None)
        return table_members(formula, [self.equation.params[k] for k in formula.parameters], order + 1)

    def advance(self, bundle: Bundle, steps: int, time: Interval, cell: Interval, record: bool) -> Stretch:
        """The solutions from a set at a time, for at most so many steps of the length `cell`."""
        return self._run(bundle.settled(), steps, [time, cell / 2], record or self.rigorous, None)

    def follow(self, differences: Bundle, steps: int, records: Floats) -> Stretch:
        """Moves differences between two solutions from the set whose steps left these records."""
        return self._run(_about_zero(differences).settled(), steps, [Interval(0)], True, records)

    def _run(
        self, start: Bundle, steps: int, times: list[Interval], record: bool, records: Floats | None
    ) -> Stretch:
        ffi, equation, has_centre = native.ffi(), self.equation, records is None
        count, n, terms = start.cells.series.centre.shape
        stride = -(-(start.width + steps * n * self.rigorous + 1) // _BLOCK) * _BLOCK
        if 8 * stride * (count + steps) * n * terms > native.memory_limit() / 8:
            raise MemoryError(f"a set of histories with {count} cells and {n} variables is too large")

        def room(values: Floats, rows: int, *more: int) -> Floats:
            result = np.zeros((rows, *values.shape[1 : values.ndim - len(more)], *more))
            result[tuple(map(slice, values.shape))] = values
            return result

        arrays = {
            "series": room(start.cells.series.generators, count + steps, stride),
            "ends": room(start.present.generators[None], steps + 1, stride),
            "constants": room(start.constants.generators, len(self.names), stride),
            "rests": room(start.cells.rests, count + steps),
            "speeds": room(start.speeds, count + steps),
            "truncations": np.zeros((steps, n)),
        }
        centres = {
            "series_centre": room(start.cells.series.centre._lo, count + steps),
            "ends_centre": room(start.present.centre._lo[None], steps + 1),
            "constants_centre": room(start.constants.centre._lo, len(self.names)),
            "velocities": room(start.velocities, count + steps),
        }
        pointers = {
            k: ffi.from_buffer("double[]", v) for k, v in (arrays | centres if has_centre else arrays).items()
        }
        members = {
            "sources": ffi.new("int[]", equation.sources),
            "lags": ffi.new("int[]", [int(share * count) for share in equation.shares]),
            "times": native.readable(arithmetic(53, True).numbers(times)),
        }
        sizes = n, len(equation.sources), len(self.names), terms - 1, terms - 1 + _FURTHER_ORDERS, count
        problem = ffi.new(
            "cg_delay *",
            (*sizes, self.rigorous, members["sources"], members["lags"], self._field, members["times"]),
        )
        if has_centre and record:
            records = np.zeros((steps, self._library.cg_delay_record_length(problem)))
        state, status = (
            ffi.new("cg_stretch *", {"stride": stride, "used": start.width, **pointers}),
            ffi.new("int *"),
        )
        tape = ffi.NULL if records is None else ffi.from_buffer("double[]", records)
        done = self._library.cg_delay_advance(problem, state, tape, steps, status)
        if done < 0:
            raise MemoryError("there is not enough memory for a step of this equation")
        used, rows = start.width + done * n * self.rigorous, count + done
        series = Forms(points(centres["series_centre"][:rows]), arrays["series"][:rows, ..., :used])
        return Stretch(
            start,
            Forms(points(centres["ends_centre"][: done + 1]), arrays["ends"][: done + 1, :, :used]),
            Cells(series, arrays["rests"][:rows]),
            centres["velocities"][:rows],
            arrays["speeds"][:rows],
            arrays["truncations"][:done],
            records,
            Status(status[0]),
        )


def _about_zero(bundle: Bundle) -> Bundle:
    def centred(forms: Forms) -> Forms:
        return forms._replace(centre=forms.centre | -forms.centre)

    cells = bundle.cells._replace(series=centred(bundle.cells.series))
    return replace(bundle, present=centred(bundle.present), cells=cells, constants=centred(bundle.constants))

"""Runs a batch of sets through the runtime: on one thread or many, and ready for Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from capdgen.engine.arithmetic import Cells
from capdgen.engine.polynomials import Powers
from capdgen.engine.problem import Kind, Problem
from capdgen.engine.threads import TYPICAL_STEPS, share, steps_per_call
from capdgen.native import ffi, readable
from capdgen.numbers import Exact

_FEW_BYTES = 1 << 25


class Form(IntEnum):
    BOX = 0
    AFFINE = 1
    RECORD = 2


class Status(IntEnum):
    DONE = 1
    OUTSIDE_DOMAIN = 2
    OVERFLOW = 3
    STEP_VANISHES = 4
    STEP_UNPROVED = 5
    NOT_TRANSVERSAL = 6
    NO_CROSSING = 7
    TAIL_UNPROVED = 8
    START_UNDECIDED = 9
    START_OVERFLOWS = 10
    START_TANGENT = 11
    WITHIN_DELAY = 40  # this one is not the runtime's


class Keep(IntEnum):
    """Which final states a batch keeps."""

    NONE = 0
    FEW = 1  # all of them if they take little memory, and else none
    ALL = 2
    JOINED = 3  # all, with the derivatives of the map itself in place of those of the flow and of its time


class Layout(NamedTuple):
    """What the sets of one batch have in common; see `cg_batch` in runtime/api.h."""

    form: int = Form.BOX
    frames: int = 2
    record_degree: int = 0
    record_clock: bool = False
    record_carried: int = 0
    record_boxed: bool = False
    record_unsettled: bool = False
    on_section: bool = False
    exact_start: bool = False
    own_time: bool = False
    own_duration: bool = False
    own_parameters: tuple[int, ...] = ()
    untimed: bool = False  # the time depends on the initial point, and the records have dropped how
    powers: Powers | None = None  # of polynomial sets. Their records have a generator for each monomial


class Batch:
    """Sets with room for their results. `times` holds the start time, and then a time map's duration.

    A problem is `fitted` if it was made for the very values of the parameters that the sets bring.
    """

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        starts: Cells,
        times: Cells,
        coordinates: Cells | None,
        keep: Keep,
        fitted: bool = False,
    ) -> None:
        count, cell, bridge = len(starts), problem.arithmetic.cell, ffi()
        buffer, null = bridge.from_buffer, bridge.NULL
        if layout.own_duration and len(times) < 2:
            raise ValueError("only the sets of a time map can have durations of their own")
        own, length = null, problem.record_length
        self.problem, self._unfitted = problem, None
        if positions := layout.own_parameters:
            if not all(0 <= k < len(problem.task.parameters) for k in positions):
                raise ValueError(f"there are no parameters at all of the positions {positions}")
            own = bridge.new("int[]", positions)
            self.problem = problem if fitted else problem.with_own(positions)
            self._unfitted = None if self.problem is problem else (layout, starts, times, coordinates, keep)
        self.results = np.zeros((count, problem.result_length), cell)
        self.status = np.zeros(count, np.intc)
        kept_all = (count == 1 or count * length * cell.itemsize < _FEW_BYTES) if keep is Keep.FEW else keep
        self.records = np.zeros((count, length), cell) if length and kept_all else None

        start = readable(times)
        pointers = (
            readable(starts),
            start,
            start + cell.itemsize if len(times) > 1 else null,
            null if coordinates is None else readable(coordinates),
            buffer(self.results),
            buffer("int[]", self.status),
            null if self.records is None else buffer(self.records),
        )
        self._kept = own, pointers
        members = (layout.form, *layout[2:-3], len(positions), own, keep is Keep.JOINED)
        self._struct = bridge.new("cg_batch *", (*members, count, 0, starts.shape[1], *pointers))

    def run(self, workers: int | None) -> None:
        problem = self.problem
        steps = 1 if problem.task.kind is Kind.EVALUATION else TYPICAL_STEPS
        share(self._work, workers, len(self.status), steps, problem.step_seconds, problem.max_engines)
        if self._unfitted:
            self._retry_fitted(*self._unfitted)

    def _retry_fitted(
        self, layout: Layout, starts: Cells, times: Cells, coordinates: Cells | None, keep: Keep
    ) -> None:
        """Gives each set that left the domain a program for its own values, as sqrt(d) needs at d = 0."""
        own, problems = layout.own_parameters, {}
        for k in np.flatnonzero(self.status == Status.OUTSIDE_DOMAIN):
            ranges = tuple(self.problem.arithmetic.intervals(starts[k, -len(own) :]))
            if ranges not in problems:
                values = {j: Exact.of(x, "a parameter") for j, x in zip(own, ranges, strict=True)}
                problems[ranges] = self.problem.at_values(values)
            single = Batch(problems[ranges], layout, starts[k : k + 1], times, coordinates, keep, fitted=True)
            single.run(1)
            self.results[k], self.status[k] = single.results[0], single.status[0]
            if self.records is not None and single.records is not None:
                self.records[k] = single.records[0]

    def _work(self, stop: threading.Event | None) -> None:
        problem = self.problem
        run, engine, fresh = problem.library.cg_run, problem.acquire(), 1
        steps = steps_per_call(problem.step_seconds)
        while run(engine, self._struct, fresh, steps) and not (stop and stop.is_set()):
            fresh = 0
        problem.release(engine)

    def steps(self) -> Iterator[tuple[float, Any]]:
        """Runs a batch of one, and yields the elapsed time and a record after each step but the last."""
        problem = self.problem
        assert self.records is not None
        engine, fresh = problem.acquire(), 1
        while problem.library.cg_run(engine, self._struct, fresh, 1) and not self.status[0]:
            fresh = 0
            yield problem.library.cg_snapshot(engine, self._struct), self.records[0].copy()
        problem.release(engine)

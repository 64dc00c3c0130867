"""A map as the runtime sees it: the `cg_problem` of runtime/api.h, with a pool of engines to run it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from capdgen.codegen import Program, Setting, fit, monomials
from capdgen.engine.arithmetic import Arithmetic, Cells
from capdgen.engine.modules import choose_target, modules_for
from capdgen.engine.polynomials import Powers
from capdgen.engine.tables import program_members
from capdgen.formulas import Constant
from capdgen.native import ffi, load_all, memory_limit, readable
from capdgen.numbers import Exact, Interval, array


class Kind(IntEnum):
    EVALUATION = 0
    ITERATION = 1
    TIME_MAP = 2
    POINCARE_MAP = 3


@dataclass(frozen=True)
class Task:
    """What a map asks of the runtime. `settings` holds further members of `cg_problem` by name."""

    kind: Kind
    arithmetic: Arithmetic
    program: Program
    parameters: tuple[Exact, ...]
    carried: tuple[int, ...] = ()
    inputs: tuple[int, ...] = ()
    section: Program | None = None
    level: Exact | None = None
    settings: dict[str, float] = field(default_factory=dict)
    modes: int = 0  # of a PDE, whose results have an entry for each and one for the rest
    mode_table: Cells | None = None
    powers: Powers | None = None  # of polynomial sets
    integrals: Program | None = None  # no more than there are variables

    @property
    def kernel(self) -> Program | None:
        """The program to compile. Only flows repay a compile; other formulas are run from their tables."""
        return self.program if self.kind >= Kind.TIME_MAP else None

    def fitted(self, degree: int, free: tuple[int, ...]) -> Task:
        """The same task, with programs that suit its order, the degree, and the parameters but the `free`."""
        fixed = {k: value for k, value in enumerate(self.parameters) if k not in free + self.inputs}
        # No step goes more than two orders beyond `max_order`, and a change of time goes to the degree.
        order = max(int(self.settings["max_order"]) + 2, degree) if self.kind >= Kind.TIME_MAP else 0
        setting = Setting(fixed, order, degree, self.kind is Kind.EVALUATION)
        program = fit(self.program, setting)
        return replace(self, program=program, section=self.section and fit(self.section, setting, program))


def _memory() -> float:
    """The bytes that engines may take: half of what the process may."""
    return memory_limit() / 2


def _split(value: Constant) -> tuple[Interval, Interval]:
    """A double, and an enclosure of the value minus that double."""
    fine = value.enclose(128 if value.is_point else 53)
    head = Interval(Interval(fine, precision=53).mid)
    return head, Interval(fine - head, precision=53)


class Problem:
    """A task with the derivatives that are wanted. It may be run from many threads at once."""

    def __init__(
        self,
        task: Task,
        degree: int,
        wrt: tuple[int, ...],
        frames: int,
        wide: bool,
        own: tuple[int, ...] = (),
    ) -> None:
        self.task, self.degree, self.wrt, self.frames = task, degree, wrt, frames
        self.arithmetic = arithmetic = task.arithmetic
        self.dimension, self.rows = task.program.variables, len(task.program.outputs)
        if task.modes:
            self.rows = task.modes + 1
        self.variables = self.dimension + len(wrt)
        self._kept: list[Any] = []
        self._idle: list[Any] = []
        self._arguments = task, degree, wrt, frames, wide
        self._variants: dict[tuple[int, ...], Problem] = {}

        self._refuse_beyond_memory(self._least_bytes())
        self.task = task = task.fitted(degree, wrt + own)
        self.monomials = math.comb(self.variables + degree, degree)
        flow_columns = self.variables if degree and task.kind is not Kind.EVALUATION else 0
        self.result_length = 1 + self.rows * (self.monomials + flow_columns)

        target = choose_target(task.kernel, arithmetic.precision, arithmetic.rigorous, wide)
        self.lanes = target.lanes
        self.library, *kernel = load_all(modules_for(task.kernel, target))
        self._struct = ffi().new(
            "cg_problem *", self._members(kernel[0].cg_kernel() if kernel else ffi().NULL)
        )
        size = self.library.cg_engine_bytes(self._struct)
        self._refuse_beyond_memory(size)
        self.max_engines = int(_memory() // size)
        self.step_seconds = self._estimate_step()
        engine = self.acquire()
        self.record_length: int = self.library.cg_record_length(engine)
        self.release(engine)

    def with_own(self, parameters: tuple[int, ...]) -> Problem:
        """The problem for sets that bring their own values of these parameters, so that none is built in."""
        programs = self.task.program, self.task.section or self.task.program
        if not parameters or all(program.has_kernel for program in programs):
            return self
        if parameters not in self._variants:
            self._variants[parameters] = Problem(*self._arguments, parameters)
        return self._variants[parameters]

    def at_values(self, values: Mapping[int, Exact]) -> Problem:
        """The problem with other values of some parameters, by position."""
        task, degree, wrt, frames, wide = self._arguments
        parameters = tuple(values.get(k, value) for k, value in enumerate(task.parameters))
        return Problem(replace(task, parameters=parameters), degree, wrt, frames, wide)

    def acquire(self) -> Any:
        try:
            return self._idle.pop()
        except IndexError:
            engine = self.library.cg_engine_new(self._struct)
        if not engine:
            raise MemoryError("there is not enough memory for this map and its derivatives")
        return ffi().gc(engine, self.library.cg_engine_free)

    def release(self, engine: Any) -> None:
        self._idle.append(engine)

    def _least_bytes(self) -> float:
        """A lower bound that needs no table of monomials, and no huge integers."""

        def choose(n: int, k: int) -> float:
            return math.exp(min(math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1), 300))

        degree = min(self.degree, 10**15)
        count, pairs = choose(self.variables + degree, degree), choose(2 * self.variables + degree, degree)
        squares = count**2 if degree > 1 and self.task.kind is not Kind.EVALUATION else 0
        return (count * self.task.program.slot_count + squares) * self.arithmetic.cell.itemsize + 200 * pairs

    def _refuse_beyond_memory(self, size: float) -> None:
        if size > _memory():
            what = f"derivatives={self.degree} in {self.variables} variables"
            if powers := self.task.powers:
                what += f", on a polynomial set of degree {powers.degree},"
            raise ValueError(
                f"{what} needs at least {size / 1e9:.3g} "
                f"GB of memory at this order and precision, and the limit here is {_memory() / 1e9:.3g} GB"
            )

    def _estimate_step(self) -> float:
        """A generous guess at the time of one step, which decides how often Python looks for Ctrl-C."""
        order = self.task.settings.get("max_order", 0) + 2
        products = math.comb(2 * self.variables + self.degree, self.degree) + self.variables
        products += self.task.powers.products // 8 if self.task.powers else 0
        work = (len(self.task.program.code) + 10) * order**2 * products
        if self.task.kind is not Kind.EVALUATION:
            work += 30 * self.dimension**2 * (self.dimension + self.monomials)
        words = self.arithmetic.working_bits // 64
        return 1e-9 * work * (1 + 10 * words + words**2)

    def _ints(self, values: Sequence[int]) -> Any:
        self._kept.append(ffi().new("int[]", [*values, 0]))
        return self._kept[-1]

    def _pointer(self, data: Cells, kind: str = "char[]") -> Any:
        self._kept.append(readable(data, kind))
        return self._kept[-1]

    def _program(self, program: Program, parameters: tuple[Exact, ...]) -> dict[str, Any]:
        numbers: list[Constant] = [*parameters, *program.constants]
        members = program_members(program, self.arithmetic.numbers(numbers))
        self._kept.append(members)
        if self.arithmetic.is_double_interval and self.task.kind is not Kind.EVALUATION:
            for name, part in zip(("leads", "rests"), zip(*map(_split, numbers), strict=True), strict=False):
                members[name] = self._pointer(self.arithmetic.cells(array(part)))
        return members

    def _monomials(self, variables: int, degree: int) -> dict[str, Any]:
        tables = {name: self._ints(table) for name, table in monomials(variables, degree)._asdict().items()}
        return {
            "variables": variables,
            "degree": degree,
            "count": math.comb(variables + degree, degree),
            **tables,
        }

    def _members(self, kernel: Any) -> dict[str, Any]:
        task = self.task
        members = {
            "kind": int(task.kind),
            "dimension": self.dimension,
            "parameter_count": len(task.parameters),
            "field": self._program(task.program, task.parameters),
            "kernel": kernel,
            "jet": self._monomials(self.variables, self.degree),
            "wrt": self._ints(self.wrt),
            "carried": self._ints(task.carried),
            "carried_count": len(task.carried),
            "inputs": self._ints(task.inputs),
            "input_count": len(task.inputs),
            "precision": self.arithmetic.precision,
            "frames": self.frames,
            "section_index": -1,
            **task.settings,
        }
        if task.powers is not None:
            members["polynomial"] = self._monomials(task.powers.variables, task.powers.degree)
            members["queue"] = task.powers.queue
        if task.section is not None:
            members["section"] = self._program(task.section, ())
        if task.integrals is not None:
            members["integrals"] = self._program(task.integrals, task.parameters)
        if task.mode_table is not None:
            members |= {"modes": task.modes, "mode_table": self._pointer(task.mode_table)}
        if task.level is not None:
            members["level"] = self._pointer(self.arithmetic.numbers([task.level]))
        return members

"""Runs a batch of sets through the exponential method of runtime/pde."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capdgen import native
from capdgen.engine.arithmetic import Cells
from capdgen.engine.request import Request
from capdgen.engine.tables import table_module
from capdgen.engine.threads import TYPICAL_STEPS, share, steps_per_call
from capdgen.pde.field import Field
from capdgen.pde.modes import Modes

SIDE_IN_DOUBT = 2


def module() -> native.Module:
    return table_module("pde", ["pde/engine.c"], wide=True)


class Steering(NamedTuple):
    tolerance: float
    step: float
    max_step: float


class Stop(NamedTuple):
    """A flat section, by its normal in the leading modes and its offset; and the side that each set is on."""

    plane: Cells
    sides: NDArray[np.intc]
    iterates: int
    direction: int
    max_time: float


def image_rows(space: Modes, request: Request) -> int:
    return space.dimension - space.leading + (request.shown or space.leading)


class Room(NamedTuple):
    """What `cg_pde_batch` writes. Each leading mode has two generators, and each parameter one."""

    results: Cells
    states: Cells
    status: NDArray[np.intc]
    arrivals: NDArray[np.intc]

    @staticmethod
    def of(count: int, space: Modes, request: Request, carried: int = 0) -> Room:
        n, m = space.dimension, space.leading
        results = np.zeros((count, 1 + image_rows(space, request) * (1 + n * request.degree), 2))
        states = np.zeros((count, 1 + n + 2 * m + (1 + m) * (2 * m + carried), 2))
        return Room(results, states, np.zeros(count, np.intc), np.zeros(count, np.intc))


class Flights:
    """Sets with room for their results, laid out as `cg_pde_batch` says. Each set has one of the `fields`."""

    def __init__(
        self,
        space: Modes,
        steering: Steering,
        request: Request,
        fields: Sequence[Field],
        field_of: Sequence[int],
        starts: Cells,
        stop: Stop | None,
    ) -> None:
        ffi, count, n, m = native.ffi(), len(starts), space.dimension, space.leading
        carried = max(field.members["carried"] for field in fields)
        self.room, self._fields, code = Room.of(count, space, request, carried), fields, module()
        self.library, self.build = native.load_all([code])[0], code.identity
        self._members = {
            "equations": ffi.new("cg_pde[]", [field.members for field in fields]),
            "slots": max(field.slots for field in fields),
            "carried": carried,
            "leading": m,
            "generators": 2 * m,
            "degree": request.degree,
            **steering._asdict(),
            "shown": request.shown or m,
            "count": count,
            "starts": native.readable(starts),
            "equation_of": native.readable(np.array(field_of, np.intc), "int[]"),
            "results": ffi.from_buffer(self.room.results),
            "states": ffi.from_buffer(self.room.states),
            "status": ffi.from_buffer("int[]", self.room.status),
            "arrivals": ffi.from_buffer("int[]", self.room.arrivals),
        }
        if request.coordinates is not None:
            self._members["coordinates"] = native.readable(request.coordinates)
        if stop is not None:
            tables = {"plane": native.readable(stop.plane), "sides": native.readable(stop.sides, "int[]")}
            self._members |= stop._asdict() | tables
        self._struct = ffi.new("cg_pde_batch *", self._members)
        members = fields[0].members
        convolutions = members["product_count"] * space.modes**2
        self._step_seconds = 5e-5 + 1e-9 * (members["nodes"] * n**3 + 200 * convolutions)  # generously
        size = self.library.cg_pde_bytes(self._struct)
        self._most_engines = max(int(native.memory_limit() / 2 // size), 1)

    def resume(self, flights: Sequence[bytes]) -> None:
        """Each set goes on from what `steps` gave for the same start and build, within its duration."""
        self._resumed = [native.ffi().from_buffer(flight) for flight in flights]
        self._struct.resume = self._members["resume"] = native.ffi().new("void *[]", self._resumed)

    def _engine(self) -> Any:
        if not (engine := self.library.cg_pde_new(self._struct)):
            raise MemoryError("there is not enough memory for this map; lower modes")
        return native.ffi().gc(engine, self.library.cg_pde_free)

    def run(self, workers: int | None) -> None:
        share(
            self._work, workers, len(self.room.status), TYPICAL_STEPS, self._step_seconds, self._most_engines
        )

    def _work(self, stop: threading.Event | None) -> None:
        engine, steps = self._engine(), steps_per_call(self._step_seconds)
        while self.library.cg_pde_run(engine, steps) and not (stop and stop.is_set()):
            pass

    def steps(self, every: int) -> Iterator[tuple[float, bytes | None]]:
        """Runs a batch of one. Yields an upper bound on the elapsed time at the start and after each step.

        Once in so many times, the flight comes with it.
        """
        library, engine, last, count = self.library, self._engine(), -1.0, 0
        while library.cg_pde_run(engine, 1) and not self.room.status[0]:
            if (elapsed := library.cg_pde_elapsed(engine)) > last:
                room = bytearray(0 if count % every else library.cg_pde_save(engine, native.ffi().NULL))
                if room:
                    library.cg_pde_save(engine, native.ffi().from_buffer(room))
                yield elapsed, bytes(room) or None
                last, count = elapsed, count + 1


class Truncation:
    """The Galerkin system of all modes in a state, at the time 0 and in floating point. It proves nothing."""

    def __init__(self, field: Field) -> None:
        space, steering = field.structure.equation.space, Steering(0, 0, 0)
        self._flights = Flights(space, steering, Request(), [field], [], np.zeros((0, 2)), None)
        self._engine, self._size = self._flights._engine(), space.dimension - 1

    def _sketch(self, x: NDArray[Any], slopes: NDArray[Any] | None) -> NDArray[Any]:
        ffi, rate = native.ffi(), np.empty(self._size)
        state = native.readable(np.asarray(x, float).reshape(self._size), "double[]")
        matrix = ffi.NULL if slopes is None else ffi.from_buffer("double[]", slopes)
        self._flights.library.cg_pde_sketch(self._engine, state, ffi.from_buffer("double[]", rate), matrix)
        return rate

    def rate(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._sketch(x, None)

    def slopes(self, x: NDArray[Any]) -> NDArray[Any]:
        self._sketch(x, slopes := np.empty((self._size, self._size)))
        return slopes

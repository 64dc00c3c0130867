"""Time maps and Poincaré maps of a PDE, by Taylor's method or by the exponential method."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Protocol, cast

import numpy as np

from capdgen.engine.arithmetic import Cells
from capdgen.engine.batch import Form, Keep, Status
from capdgen.engine.problem import Task
from capdgen.engine.request import Request
from capdgen.errors import CapdgenError, DomainError
from capdgen.flows.flow import FlowMap
from capdgen.flows.integrator import Integrator
from capdgen.flows.poincare import PoincareMap
from capdgen.flows.time_map import TimeMap
from capdgen.hints import Number
from capdgen.maps import failures
from capdgen.maps.image import Images, Shape
from capdgen.maps.map import Map
from capdgen.maps.run import Run, final_states, joined
from capdgen.numbers import Exact, Interval, IntervalArray, array
from capdgen.numbers.array import concatenate
from capdgen.pde.equation import Equation
from capdgen.pde.exponential import Clouds, landed
from capdgen.pde.field import DOUBLES, Field
from capdgen.pde.modes import Modes
from capdgen.pde.stepper import SIDE_IN_DOUBT, Flights, Room, Steering, Stop, image_rows
from capdgen.sets.starts import DURATION, TIME, Intake, Starts
from capdgen.sets.states import FlowSets
from capdgen.spaces.sections import NonlinearSection, Section
from capdgen.spaces.space import Space

_ROUNDING = 2.0**-48  # of a height, relatively: a record within it is taken to meet the section
NO_DERIVATIVE = (
    "this needs derivatives in finitely many variables, which are not available for a PDE; "
    "fixed_point, periodic_orbit and cone_condition work with bounds on the whole derivative"
)


class _Solver(Protocol):
    _table: Cells | None  # if it uses Taylor's method
    _equation: Equation
    _modes: Modes
    _steps: Steering

    def _field_at(self, values: dict[str, Exact]) -> Field: ...


def check_request(request: Request) -> None:
    if request.degree > 1 or request.wrt:
        raise ValueError("a PDE has derivatives=1 by the initial state; no higher ones, and none with wrt")


def without_hidden_rows(images: Images, space: Space, shown: int | None) -> Images:
    """Coordinates act on the leading modes. If there are fewer of them, the other entries move up."""
    if shown not in (None, space.leading):
        images._cells = np.delete(images._cells, np.s_[1 + shown : 1 + space.leading], axis=1)
        rows = images._cells.shape[1] - 1
        images._shape = images._shape._replace(rows=rows, shown=rows)
    return images


class _ModeMap(FlowMap):
    """The solver's inputs stand for the higher modes, and are no parameters of the map."""

    _tail_derivative = True

    def _hide_inputs(self) -> None:
        self._hidden, self._inputs, self._no_derivative = self._inputs, (), NO_DERIVATIVE
        self._reads_time |= self._pde._equation.is_timed

    @property
    def _pde(self) -> _Solver:
        return cast(_Solver, self._solver)

    @property
    def _gathers(self) -> bool:
        return False

    @property
    def _parameters(self) -> dict[str, Exact]:
        return {name: value for name, value in super()._parameters.items() if name not in self._hidden}

    @property
    def _variables(self) -> list[str]:
        return self._domain.names

    def _is_taylor(self, request: Request) -> bool:
        return self._pde._table is not None and not request.degree

    def _intake(self, request: Request) -> Intake:
        """The exponential method ties no set to a parameter beyond one map, so any set keeps its shape."""
        intake = super()._intake(request)
        return intake if self._is_taylor(request) else intake._replace(unknowns=None)

    def _flow_task(self, *arguments: Any, **more: Any) -> Task:
        assert self._pde._table is not None, "the runtime would integrate the truncation"
        task = super()._flow_task(*arguments, **more)
        return replace(task, modes=self.dimension - 1, mode_table=self._pde._table)

    def _explain(self, box: Cells, time: Cells) -> str:
        return ""

    def _with_clock(self) -> FlowMap:
        raise ValueError("derivatives cannot pass from a section to a PDE that depends on time")

    def _compute(self, starts: Starts, request: Request, workers: int | None) -> Images:
        check_request(request)
        space = self._pde._modes
        if self._is_taylor(request):
            images = super()._compute(starts, request._replace(shown=None), workers)
            return without_hidden_rows(images, space, request.shown)
        try:
            flights = self._flights(starts, request)
        except DomainError:
            return self._by_halves(starts, request, workers)
        flights.run(workers)
        return self._images(starts, request, flights.room)

    def _by_halves(self, starts: Starts, request: Request, workers: int | None) -> Images:
        """Singles out the sets that cannot even start. Those and the empty batch have blank results."""
        count = len(starts)
        if count > 1:
            parts = [
                self._compute(starts.take(rows), request, workers)
                for rows in np.s_[: count // 2, count // 2 :]
            ]
            first, second = (part._source.kept for part in parts)
            kept = (
                first and second and replace(first, records=np.concatenate([first.records, second.records]))
            )
            return joined(parts, Run(self, starts, request, kept))
        room = Room.of(count, self._pde._modes, request)
        room.status[:] = Status.START_OVERFLOWS
        return self._images(starts, request, room)

    def _images(self, starts: Starts, request: Request, room: Room) -> Images:
        space, kept = self._pde._modes, None
        if request.keep is not Keep.NONE and len(starts):
            kept = landed(room.states, room.arrivals, space)
            like = replace(kept.like, _flow=self._flow, _landing=self._codomain.surface)
            kept = FlowSets(like, kept.records).without_derivatives(lost=request.degree > 0)
        n, is_flow = space.dimension, self._jump is None and request.coordinates is None
        rows = image_rows(space, request)
        shape = Shape(DOUBLES, rows, rows, n, request.degree, 1 + n * request.degree, is_flow)
        return Images(shape, room.results, room.status, Run(self, starts, request, kept))

    def _flights(self, starts: Starts, request: Request) -> Flights:
        """Raises DomainError unless there are sets, and they can all start."""
        if not len(starts):
            raise DomainError("there are no sets")
        space, own = self._pde._modes, starts.own
        clouds, times = Clouds.read(starts, space), own.get(TIME, array([self._start.enclose(53)]))
        if starts.layout.form == Form.RECORD:
            times = DOUBLES.intervals(starts.cells[:, 0])
        names, places = [name for name in own if name in self._parameters], dict[tuple[Interval, ...], int]()
        field_of = [
            places.setdefault(tuple(own[name][k] for name in names), len(places)) for k in range(len(starts))
        ]
        fields = [
            self._pde._field_at({name: Exact.of(x, name) for name, x in zip(names, values, strict=True)})
            for values in places
        ]
        cells, stop = clouds.cells(times, self._durations(starts)), self._stop(clouds, starts, request)
        return Flights(space, self._pde._steps, request, fields, field_of, cells, stop)

    def _durations(self, starts: Starts) -> IntervalArray:
        return array([0])

    def _stop(self, clouds: Clouds, starts: Starts, request: Request) -> Stop | None:
        return None

    def _error(self, run: Run, status: Status) -> CapdgenError:
        if self._is_taylor(run.request):
            return super()._error(run, status)
        states = final_states(run.again()) if run.kept is None else run.kept
        return failures.flow_error(status, replace(states[0], _landing=None), "")


class PDETimeMap(_ModeMap, TimeMap):
    def __init__(self, solver: Integrator, duration: Number, *, t0: Number = 0) -> None:
        super().__init__(solver, duration, t0=t0)
        self._hide_inputs()
        if self._duration.enclose(53).lo < 0:
            raise ValueError("duration must not be negative: a dissipative PDE has no backward flow")

    def _durations(self, starts: Starts) -> IntervalArray:
        return abs(starts.own[DURATION]) if DURATION in starts.own else array([self._span])


class PDEPoincareMap(_ModeMap, PoincareMap):
    """Its section is in the leading modes."""

    def __init__(self, solver: Integrator, section: Section, **options: Any) -> None:
        super().__init__(solver, section, **options)
        self._hide_inputs()
        if self._backward:
            raise ValueError("backward must be False: a dissipative PDE has no backward flow")
        self._check_flat(Request())

    def _check_flat(self, request: Request) -> None:
        if isinstance(self._section, NonlinearSection) and not self._is_taylor(request):
            raise ValueError(
                "the exponential method, which also gives derivatives, needs a CoordinateSection or an "
                "AffineSection"
            )

    def _stop(self, clouds: Clouds, starts: Starts, request: Request) -> Stop:
        """A set that is given meets a flat section if its range holds zero. A record is only an enclosure."""
        self._check_flat(request)
        surface, sides = self._jump, np.zeros(len(starts), np.intc)
        image = Map(surface.function, params=surface.parameters).image([0] * self._domain.leading, 1)
        normal = image.jacobian[0]
        if starts.on != surface:
            heights = clouds.along(normal) + image.x[0]
            sides[heights._lo > 0], sides[heights._hi < 0], gaps = 1, -1, abs(heights)._hi
            rounding = 0 if request.exact else _ROUNDING * abs(clouds.hull)._hi @ abs(normal)._hi
            if request.exact or starts.layout.form == Form.RECORD:
                sides[(sides == 0) & (gaps > rounding)] = SIDE_IN_DOUBT
        plane = DOUBLES.cells(concatenate([normal, image.x]))
        return Stop(plane, sides, self._iterates, self._direction, self._max_time)

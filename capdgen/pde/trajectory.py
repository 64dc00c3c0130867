"""Dense output of the exponential method."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from capdgen.engine.request import Request
from capdgen.errors import DomainError
from capdgen.flows.integrator import Integrator
from capdgen.flows.trajectory import Trajectory
from capdgen.hints import Number
from capdgen.maps.image import Image, Images
from capdgen.numbers import Exact, IntervalArray, array
from capdgen.pde.maps import PDETimeMap, check_request
from capdgen.pde.stepper import Flights
from capdgen.sets.starts import DURATION, Starts

_KEPT = 8  # one step in so many, since a cloud is large


class _Resumed(PDETimeMap):
    """A time map of one set, which has flights of it at hand, by their elapsed times.

    They are bytes of one `build` of the library, and a pickle may take them to other lanes or releases.
    """

    flights: dict[float, bytes]
    build: str

    def _flights(self, starts: Starts, request: Request) -> Flights:
        flights, times = super()._flights(starts, request), list(self.flights)
        if flights.build == self.build:
            latest = np.searchsorted(times, self._durations(starts)._lo, "right") - 1
            flights.resume([self.flights[times[k]] for k in np.broadcast_to(latest, len(starts))])
        return flights


class ModeTrajectory(Trajectory):
    """A query goes on from the last kept flight before it."""

    def __init__(
        self, solver: Integrator, initial: Any, duration: Any, derivatives: int, wrt: Any, t0: Any
    ) -> None:
        self._map = flow = PDETimeMap(solver, duration, t0=t0)
        self._request = request = flow._request(derivatives, wrt, None)
        check_request(request)
        self._sign, self._last, self._starts = 1, flow._span.hi, flow._single(initial, request)
        starts = replace(self._starts, own={DURATION: array([self._last])})
        try:
            flights = flow._flights(starts, request)
        except DomainError:
            flow._compute(starts, request, 1).check()
            raise
        steps = dict(flights.steps(_KEPT))
        flow._images(starts, request, flights.room).check()
        self._times, self._resumed = [t for t in steps if t < self._last] or [0.0], object.__new__(_Resumed)
        kept = {t: flight for t, flight in steps.items() if flight}
        self._resumed.__dict__.update(flow.__dict__, flights=kept, build=flights.build)

    @property
    def times(self) -> list[float]:
        return self._times

    def __repr__(self) -> str:
        return f"<Trajectory of {len(self._times)} steps over the duration {self.duration}>"

    def image(self, t: Any) -> Image:
        return Image(self.images([Exact.of(t, "t").enclose(53)]), 0)

    def images(self, times: Iterable[Number] | IntervalArray, *, workers: int | None = None) -> Images:
        spans = self._read_times(times)
        for k in np.flatnonzero((spans._lo < 0) | (spans._hi > self._last))[:1]:
            raise self._outside(spans[int(k)])
        starts = replace(self._starts.take(np.zeros(len(spans), int)), own={DURATION: spans})
        images = self._resumed._compute(starts, self._request, workers)
        images.check()
        return images

"""Finds a periodic orbit of a PDE in floating point, and chooses the map whose fixed point it is."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from capdgen import arguments
from capdgen.errors import DomainError
from capdgen.flows.poincare import PoincareMap
from capdgen.flows.time_map import TimeMap
from capdgen.maps.base import BaseMap
from capdgen.maps.map import Map
from capdgen.numbers import enclose_vector
from capdgen.pde import PDESolver
from capdgen.pde.stepper import Truncation
from capdgen.proofs.claims.claim import Floats
from capdgen.proofs.claims.evaluation import Machines
from capdgen.proofs.claims.symmetries import conserved_means, has_translates
from capdgen.proofs.proof import Proof
from capdgen.proofs.search.forcing import forcing_period
from capdgen.proofs.search.orbits import find_orbit
from capdgen.proofs.search.tails import TRANSLATES, find_point, one_number, read_guess
from capdgen.proofs.search.translations import Slides
from capdgen.proofs.theorems.tails import failure
from capdgen.spaces.sections import CoordinateSection

_MOST_STEPS, _NEWTON_STEPS, _RETURNS = 30_000, 20, 3
_SAMPLES = 200  # along an orbit
_NEAR = 0.3  # a return, relative to the size of the loop
_RIGID = 1e-4  # the part of u_t that is no translation, in what counts as a travelling wave


class Sketch(Truncation):
    """The Galerkin system of all modes in a state."""

    def __init__(self, solver: PDESolver) -> None:
        super().__init__(solver._field_at({}))
        self.leading = solver._modes.leading

    def steps(self, x: Floats, duration: float, tolerance: float) -> Iterator[Any]:
        from scipy.integrate import LSODA

        errors = {"rtol": tolerance, "atol": tolerance * (abs(x).max() or 1) / 16}
        method = LSODA(lambda t, y: self.rate(y), 0, x, duration, jac=lambda t, y: self.slopes(y), **errors)
        for _ in range(_MOST_STEPS):
            if method.step() or not abs(method.y).max() < 1e30:
                break
            yield method
            if method.status == "finished":
                return
        raise DomainError("the solution from the guess blows up, or does not come back")

    def path(self, x: Floats, duration: float, tolerance: float) -> Floats:
        """At evenly spaced times."""
        times, points = np.linspace(0, duration, 2 * _SAMPLES + 1), [x]
        for method in self.steps(x, duration, tolerance):
            due = times[len(points) : np.searchsorted(times, method.t, "right")]
            points += list(method.dense_output()(due).T) if len(due) else []
        return np.array(points)

    def aligned(self, y: Floats, x: Floats, vectors: Floats) -> Floats:
        """The vectors, after the symmetry that takes y nearest to x."""
        return vectors

    def neutral(self, x: Floats) -> Floats:
        """Rows along which a closed orbit stays closed."""
        return self.rate(x)[None]

    def distance(self, y: Floats, x: Floats) -> float:
        return float(np.linalg.norm(self.aligned(y, x, y) - x))

    def returns(self, x: Floats) -> Iterator[float]:
        """Times at which the solution passes near its start again."""
        farthest, last, is_closing = 0.0, (0.0, 0.0), False
        for method in self.steps(x, 1e9, 1e-7):
            distance = self.distance(method.y, x)
            if is_closing and last[0] < distance and last[0] < _NEAR * farthest:
                yield last[1]
                farthest = 0.0
            farthest, last, is_closing = max(farthest, distance), (distance, method.t), distance < last[0]

    def closed(self, x: Floats, period: float, means: list[int]) -> tuple[Floats, float]:
        """Newton's method with a rough monodromy. Corrections keep the means, and are normal to the orbit."""
        from scipy.linalg import expm

        n, error = len(x), 1.0
        for _ in range(_NEWTON_STEPS):
            path = self.path(x, period, min(max(error * 1e-4, 1e-12), 1e-7))
            shapes = np.array([self.aligned(y, x, y) for y in path])
            size, monodromy = np.ptp(shapes, axis=0).max(), np.eye(n)
            if not size > 1e-7 * abs(path).max():
                break
            for point in path[1::2]:
                monodromy = expm(self.slopes(point) * (period / _SAMPLES)) @ monodromy
            monodromy, rows = self.aligned(path[-1], x, monodromy), self.neutral(shapes[-1])
            zeros = np.zeros((len(rows), len(rows)))
            matrix = np.block([[np.eye(n) - monodromy, -rows.T], [rows, zeros]])
            matrix[means] = np.eye(len(matrix))[means]
            step = np.linalg.lstsq(matrix, np.append(shapes[-1] - x, zeros[0]), rcond=None)[0][: n + 1]
            error = max(abs(step[:-1]).max() / size, abs(step[-1]) / period)
            if not 0 < error < 1e3:
                break
            step *= min(1, 0.25 / error)
            x, period = x + step[:-1], period + step[-1]
            if error < 1e-8:
                return path + step[:-1], period
        raise DomainError("no periodic orbit was found near the guess")

    def section(self, path: Floats) -> tuple[int, int, int]:
        """A leading mode whose first value the orbit crosses steeply each time; the direction; how often."""
        heights = path[:, : self.leading] - path[0, : self.leading]
        heights[-1], rises = 0, np.diff(path[:, : self.leading], axis=0)
        k = int(np.argmax(np.hypot(heights[:-1], rises * (_SAMPLES / 4)).min(axis=0)))
        direction = 1 if rises[0, k] > 0 else -1
        signs = direction * heights[1:, k] >= 0
        return k, direction, max(int((signs[1:] & ~signs[:-1]).sum()), 1)


class Sliding(Sketch):
    """The same, where translates count as one."""

    def __init__(self, solver: PDESolver) -> None:
        super().__init__(solver)
        self.solver, self.slides = solver, Slides(solver._space)

    def aligned(self, y: Floats, x: Floats, vectors: Floats) -> Floats:
        return self.slides.moved(vectors, self.slides.shift(y, x))

    def neutral(self, x: Floats) -> Floats:
        return np.array([self.rate(x), self.slides.slope(x)])

    def distance(self, y: Floats, x: Floats) -> float:
        rate, slope = self.neutral(y)
        if np.linalg.norm(rate - slope * (slope @ rate) / (slope @ slope)) < _RIGID * np.linalg.norm(rate):
            raise DomainError("the solution from the guess becomes a travelling wave")
        return super().distance(y, x)

    def crossing(self, path: Floats, time: float) -> tuple[BaseMap, tuple[int, float]]:
        """A map with its phase and shift. A translate may lie on the section, so a time map goes first."""
        x, shift = path[0], self.slides.shift(path[-1], path[0])
        rate, slope = self.neutral(x)
        areas = abs(np.outer(rate, slope) - np.outer(slope, rate)) * abs(rate)[:, None]
        k, phase = map(int, np.unravel_index(np.argmax(areas[: self.leading]), areas.shape))
        heights = np.sign(rate[k]) * (self.slides.moved(path[:-1].T, shift)[k] - x[k])
        before = (len(heights) - np.flatnonzero(heights >= 0).max(initial=0)) / len(heights) * time / 2
        section = CoordinateSection(k, f"{x[k]:.14g}")
        last = PoincareMap(self.solver, section, direction=1 if rate[k] > 0 else -1, max_time=f"{time:.2g}")
        return last @ TimeMap(self.solver, f"{time - before:.5g}"), (phase, shift)


def _loop(sketch: Sketch, x: Floats, period: float | None, means: list[int]) -> tuple[Floats, float]:
    if period is not None:
        return sketch.closed(x, period, means)
    for _, time in zip(range(_RETURNS), sketch.returns(x), strict=False):
        try:
            path, time = sketch.closed(x, time, means)
        except DomainError:
            continue
        return path, time
    raise DomainError("no periodic orbit was found near the guess; try a guess at the period")


@find_orbit.register(PDESolver)
def find_pde_orbit(
    solver: PDESolver,
    guess: Any,
    period: Any,
    level: Any,
    machines: Machines,
    progress: bool | None,
    may_drift: bool = False,
) -> Proof:
    if level is not None:
        raise ValueError("level is for the first integrals of an ordinary differential equation")
    given, equation = read_guess(guess, solver._space), solver._equation
    length = None if period is None else arguments.positive(period, "period")
    if equation.is_timed:
        exact = forcing_period(Map(equation.in_time, params=equation.params), length)
        return find_point(TimeMap(solver, exact), given, machines, progress, None, True, may_drift)
    sketch, x = Sketch(solver), enclose_vector(given[:-1], 53, "guess")._mid()
    means = {k: one_number(given[k]) for k in conserved_means(TimeMap(solver, 1))}
    x[list(means)] = enclose_vector(list(means.values()), 53, "guess")._mid()
    rough = None if length is None else float(length.enclose(53).mid)

    def prove(m: BaseMap, path: Floats, drift: tuple[int, float] | bool) -> Proof:
        point = [means.get(k, entry) for k, entry in enumerate(path[0])]
        return find_point(m, point, machines, progress, None, True, drift)

    if may_drift and not (sliding := Sliding(solver)).slides.is_flat(x):
        found = None
        with contextlib.suppress(DomainError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            found = _loop(sliding, x, rough, [*means])
        if found and not sliding.slides.is_flat(found[0][0]):
            m, drift = sliding.crossing(*found)
            return prove(m, found[0], drift)
    try:
        with np.errstate(all="ignore"):
            path, time = _loop(sketch, x, rough, [*means])
    except (DomainError, np.linalg.LinAlgError) as error:
        reason = f"{error}{TRANSLATES * (has_translates(TimeMap(solver, 1)) and not may_drift)}"
        return failure(PoincareMap(solver, CoordinateSection(0, given[0])), given, True, reason)
    k, direction, count = sketch.section(path)
    section = CoordinateSection(k, f"{path[0, k]:.14g}")
    m = PoincareMap(solver, section, direction=direction, max_time=f"{2 * time:.2g}").iterate(count)
    return prove(m, path, may_drift)

"""Times plain doubles against heyoka at equal accuracy, on one core and in one run.

heyoka is no dependency of capdgen. Put its wheel in a scratch folder:

    pip install --only-binary :all: --no-deps --target /tmp/heyoka heyoka cloudpickle certifi
    PYTHONPATH=/tmp/heyoka python benchmarks/heyoka_comparison.py

Both run with their defaults. The error is the geometric mean, over nearby starts, of the distance from a
solution in 128 bits. The exit status is 0 if capdgen takes at most 1.5 times as long, with at most 1.5
times the error, which is about the scatter of that mean.
"""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

import capdgen as cg

MOST_RATIO = 1.5
STARTS = 100
ROUNDS = 200


def lorenz(u: Sequence[Any], number: type) -> list[Any]:
    x, y, z = u
    return [10 * (y - x), x * (28 - z) - y, x * y - number(8) / 3 * z]


def three_bodies(u: Sequence[Any], number: type) -> list[Any]:
    """Unit masses in the plane: the positions, and then the velocities."""
    pull = {}
    for i, j in itertools.combinations(range(3), 2):
        dx, dy = u[2 * j] - u[2 * i], u[2 * j + 1] - u[2 * i + 1]
        weight = (dx**2 + dy**2) ** (number(-3) / 2)
        pull[i, j] = dx * weight, dy * weight
    a, b, c = pull[0, 1], pull[0, 2], pull[1, 2]
    return [*u[6:], a[0] + b[0], a[1] + b[1], c[0] - a[0], c[1] - a[1], -(b[0] + c[0]), -(b[1] + c[1])]


class Case(NamedTuple):
    name: str
    field: Callable[[Sequence[Any], type], list[Any]]  # of the state, and the type for constants
    start: list[float]
    checked: int  # the duration over which errors are measured
    timed: int


X, Y, U, V = 0.97000436, -0.24308753, 0.466203685, 0.43236573
CASES = [
    Case("Lorenz", lorenz, [-8.0, 8.0, 27.0], 5, 500),
    Case("figure eight", three_bodies, [X, Y, -X, -Y, 0, 0, U, V, U, V, -2 * U, -2 * V], 20, 500),
]


def heyoka_flow(case: Case) -> Callable[[Any, int], Any]:
    import heyoka

    variables = heyoka.make_vars(*(f"x{i}" for i in range(len(case.start))))
    system = list(zip(variables, case.field(variables, float), strict=True))
    integrator = heyoka.taylor_adaptive(system, case.start)

    def flow(start: Any, duration: int) -> Any:
        integrator.time, integrator.state[:] = 0.0, start
        integrator.propagate_until(float(duration))
        return integrator.state.copy()

    return flow


def capdgen_flow(case: Case, precision: int = 53) -> Callable[[Any, int], Any]:
    field = cg.Map.from_function(lambda t, x, p: case.field(x, Fraction), len(case.start))
    solver = cg.Solver(field, rigorous=False, precision=precision)
    maps = {duration: cg.TimeMap(solver, duration) for duration in (case.checked, case.timed)}
    return lambda start, duration: maps[duration](start)


def compare(case: Case) -> bool:
    flows = {"capdgen": capdgen_flow(case), "heyoka": heyoka_flow(case)}
    starts = case.start + np.random.default_rng(0).uniform(-1e-3, 1e-3, (STARTS, len(case.start)))
    exact = capdgen_flow(case, 128)
    truths = [exact(start, case.checked) for start in starts]
    errors, seconds = {}, dict.fromkeys(flows, np.inf)
    for name, flow in flows.items():
        distances = [float(max(abs(flow(x, case.checked) - y))) for x, y in zip(starts, truths, strict=True)]
        errors[name] = np.exp(np.mean(np.log(distances)))
    for _, name in itertools.product(range(ROUNDS), flows):
        before = time.thread_time()
        flows[name](case.start, case.timed)
        seconds[name] = min(seconds[name], time.thread_time() - before)
    for name in flows:
        print(
            f"{case.name:13}{name:8}{1e3 * seconds[name]:7.3f} ms to t = {case.timed}, "
            f"error {errors[name]:.1e} at t = {case.checked}"
        )
    ratios = seconds["capdgen"] / seconds["heyoka"], errors["capdgen"] / errors["heyoka"]
    print(f"{case.name:13}ratio   {ratios[0]:7.2f} in time, {ratios[1]:.2f} in error")
    return bool(max(ratios) <= MOST_RATIO)


if __name__ == "__main__":
    verdicts = [compare(case) for case in CASES]
    sys.exit(0 if all(verdicts) else 1)

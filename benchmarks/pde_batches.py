"""Prints how the exponential method for PDEs gains from lanes and from threads, on batches of boxes.

python -m benchmarks.pde_batches
"""

from __future__ import annotations

import os
import time

import numpy as np

import capdgen as cg
from capdgen.native.target import supported_simd, target_for

SETS, ROUNDS, RADIUS = 16, 3, 1e-6
BRUSSELATOR = {"u": "0.2*u_xx - 3*u + u^2*v + sin(x)", "v": "0.02*v_xx + 2*u - u^2*v"}
CASES = {
    "Kuramoto–Sivashinsky": ("-0.127*u_xxxx - u_xx + 2*u*u_x", {}, [0, -2.33, -1.16, 0.55, 0.25]),
    "Brusselator": (BRUSSELATOR, {}, [0.7, 3.9, 0, 0, -0.08, 1.1]),
    "Chafee–Infante": ("u_xx + 2*u - u^3", {"leading": 4, "modes": 8}, [1.6]),
}


def seconds(m: cg.TimeMap, starts: list[cg.Tripleton], simd: str, workers: int) -> float:
    """The least wall time for one set, with its derivative."""
    os.environ["CAPDGEN_SIMD"], times = simd, []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        m.images(starts, 1, workers=workers)
        times.append(time.perf_counter() - began)
    return min(times) / len(starts)


def main() -> None:
    paths = supported_simd()[::-1]
    lanes = " | ".join(f"{target_for(53, True, True, simd).lanes} lanes" for simd in paths)
    print(f"| equation | entries | {lanes} | and two threads |\n|---|{'--:|' * (len(paths) + 2)}")
    for name, (equation, options, first) in CASES.items():
        solver = cg.PDESolver(equation, method="exponential", **options)
        centres = np.outer(np.linspace(0.99, 1.01, SETS), first)
        starts = [solver.set([(x - RADIUS, x + RADIUS) for x in centre]) for centre in centres]
        m = cg.TimeMap(solver, 1)
        times = [seconds(m, starts, simd, 1) for simd in paths] + [seconds(m, starts, paths[-1], 2)]
        print(
            f"| {name} | {len(solver.names)} | {' | '.join(f'{1000 * t:.3g} ms' for t in times)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""Proves that the Kuramoto–Sivashinsky equation at ν = 0.1212 has hyperbolic symbolic dynamics.

A saddle orbit has a homoclinic loop. Small h-sets along that loop cover one another in turn, and the one at
the saddle covers itself too. The loop is found in floating point, and the sets are given in the leading
modes. This takes a minute, so no test runs it. Give a file name to save the certificate.
"""

import sys
import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm

import capdgen as cg
from capdgen.proofs.search.pde_orbits import Sketch

LEADING, MODES, SIZE, PADDING = 12, 24, 1e-5, 18
options = {"leading": LEADING, "modes": MODES, "method": "exponential", "tolerance": "1e-11"}
solver = cg.PDESolver("-0.1212*u_xxxx - u_xx + 2*u*u_x", **options)
P, sketch = cg.PoincareMap(solver, cg.CoordinateSection("a1"), direction=+1), Sketch(solver)


def rough(x, tolerance, samples=0):
    """The next return, and a rough derivative."""

    def section(t, y):
        return y[0] if t > 0.5 else 1.0

    section.terminal, section.direction = True, 1
    given = {"rtol": tolerance, "atol": tolerance, "events": section, "dense_output": bool(samples)}
    path = solve_ivp(
        lambda t, y: sketch.rate(y), (0, 9), x, "LSODA", jac=lambda t, y: sketch.slopes(y), **given
    )
    end, slopes, h = path.y[:, -1], np.eye(MODES), path.t[-1] / max(samples, 1)
    for k in range(samples):
        slopes = expm(h * sketch.slopes(path.sol((k + 0.5) * h))) @ slopes
    rate = sketch.rate(end)
    return np.append(0, end[1:]), slopes - np.outer(rate / rate[0], slopes[0])


def closed(points):
    """A periodic orbit of P near the points, and the derivatives along it."""
    for tolerance in (1e-7, 1e-8, 1e-9, 1e-11, 1e-11, 1e-11, 1e-11):
        images, slopes = map(np.array, zip(*(rough(x, tolerance, 300) for x in points), strict=True))
        matrix = np.eye(points.size) - np.roll(block_diag(*slopes), MODES, axis=0)
        step = np.linalg.solve(matrix, (np.roll(images, 1, axis=0) - points).ravel()).reshape(points.shape)
        points = points + step
        if abs(step).max() < SIZE:
            break
    return points, slopes[:, 1:LEADING, 1:LEADING]


def frames(slopes):
    """The unstable direction at each point, and then stable ones; and the expansion from there."""
    count, turn, left, turns, lefts = len(slopes), np.eye(LEADING - 1), np.ones(LEADING - 1), {}, {}
    for k in range(40 * count):
        turns[k % count], turn = turn, np.linalg.qr(slopes[k % count] @ turn)[0]
        left = left @ slopes[~k % count]
        lefts[~k % count] = left = left / np.linalg.norm(left)
    for k, q in turns.items():
        q[:, 1:] -= np.outer(q[:, 0], lefts[k] @ q[:, 1:]) / (lefts[k] @ q[:, 0])
    return [(turns[k], np.linalg.norm(slopes[k] @ turns[k][:, 0])) for k in range(count)]


def hset(point, frame, length, thickness, thin):
    box = [(-r, r) for r in (length, thickness, *[thin] * (LEADING - 3))]
    return cg.HSet(point[1:LEADING], frame, box)


def chain():
    guess = np.pad([0, -1.359162, 1.160330, 0.183666, -0.153485, 0.022303, 0.012037], (0, MODES - 7))
    (saddle,), slopes = closed(guess[None])
    ((axes, _),) = frames(slopes)
    walks = [[saddle + r * np.pad(axes[:, 0], (1, MODES - LEADING))] for r in np.geomspace(3e-3, 9e-3, 16)]
    while (
        len(walk := min(walks, key=lambda w: abs(w[-1] - saddle).max())) < 5
        or abs(walk[-1] - saddle).max() > 3e-3
    ):
        walks = [[*w, rough(w[-1], 1e-7)[0]] for w in walks]
    loop, slopes = closed(np.array([saddle] * (PADDING - 4) + walk + [saddle] * 4))
    offsets, found = np.linalg.solve(axes, (loop - saddle)[:, 1:LEADING].T).T, frames(slopes)
    first = next(k for k in range(2, len(loop)) if abs(offsets[k, 0]) > SIZE)
    size = abs(offsets[first, 0]) / 1.35
    last = max(k for k in range(len(loop)) if abs(offsets[k]).max() > size)
    sets, length, thin = [], size + abs(offsets[last + 1, 0]), size / 10
    for k in range(last, first - 1, -1):
        length = max(1.25 * length / found[k][1], size / 8)
        sets.insert(0, hset(loop[k], found[k][0], length, 1.5 * thin, thin))
    return [hset(saddle, axes, size, 1.5 * abs(offsets[last + 1, 1]) + 3 * thin, thin), *sets]


def main(paths=()):
    sets = chain()
    print(f"{len(sets)} sets found after {time.process_time():.0f} s of CPU", flush=True)
    edges = [(0, 0), *((k, (k + 1) % len(sets)) for k in range(len(sets)))]
    proof = cg.symbolic_dynamics(dict.fromkeys(edges, P), sets, cones=True, max_pieces=32)
    print(f"{proof.reason}, after {time.process_time():.0f} s of CPU")
    if not (proof and proof.entropy is not None and proof.entropy > 0):
        print("not proved")
        return 1
    entropy = np.floor(1000 * proof.entropy.lo) / 1000
    print(f"proved: {len(edges)} coverings with cones, and a topological entropy of at least {entropy}")
    for path in paths:
        proof.save(path)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

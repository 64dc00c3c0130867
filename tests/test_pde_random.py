"""The exponential method on random equations, against Galerkin systems with many more modes.

Modes are few and sets are wide, so that the terms for the tails and those of second order make up the bounds.
"""

from typing import NamedTuple

import numpy as np

import capdgen as cg

PARITY = {"odd": -1, "even": 1, None: 0}
WAVES = {"cos": np.cos, "sin": np.sin}
CLOCKS = {
    "1": lambda t, c, *_: 1,
    "c": lambda t, c, *_: c,
    "cos(3*t)": lambda t, *_: np.cos(3 * t),
    "exp(-c*t)": lambda t, c, *_: np.exp(-c * t),
    "sqrt(1 + t)": lambda t, *_: np.sqrt(1 + t),
}
# In three parameters, of which e is near 0. The first ones can serve as dampings.
BENT = {
    "c/d": lambda t, c, d, e: c / d,
    "exp(e)": lambda t, c, d, e: np.exp(e),
    "d^c": lambda t, c, d, e: d**c,
    "(c + e^2)": lambda t, c, d, e: c + e**2,
    "e": lambda t, c, d, e: e,
    "(c*d - 1)": lambda t, c, d, e: c * d - 1,
    "sin(9*d*e)": lambda t, c, d, e: np.sin(9 * d * e),
    "(d + e*t)": lambda t, c, d, e: d + e * t,
}
COEFFICIENTS = CLOCKS | BENT
FURTHER, CORNERS, TINY = 14, 6, 1e-30


class Term(NamedTuple):
    """Each factor is an unknown and the order of its derivative, or a wave and its number."""

    unknown: str
    size: float
    clock: str
    factors: list
    is_damping: bool = False

    def __str__(self):
        words = (f"{f}({j}*x)" if f in WAVES else f + "_" * bool(j) + "x" * j for f, j in self.factors)
        return "*".join([f"({self.size})", self.clock, *words])


def draw_terms(rng, symmetries, u, order, modes, degree):
    size = (-1) ** (order // 2 + 1) * 4.0 ** (2 - order)
    yield Term(u, size, rng.choice(["1", "1", "c"]), [(u, order)], True)
    left = rng.integers(0, 4)
    while left:
        orders = rng.integers(0, order, rng.integers(0, degree + 1))
        factors = [(rng.choice(list(symmetries)), j * (rng.random() < 0.4)) for j in orders]
        total, parity = (
            sum(j for _, j in factors),
            np.prod([PARITY[symmetries[f]] * (-1) ** j for f, j in factors]),
        )
        if rng.random() < 0.3:
            factors.append((rng.choice(list(WAVES)), rng.integers(1, modes + 1)))
            parity *= 1 if factors[-1][0] == "cos" else -1
        if total < order and PARITY[symmetries[u]] in (0, parity):
            left -= 1
            size = rng.choice([-1, -0.5, 0.5, 1]) / 4.0**total
            yield Term(u, size, rng.choice(list(CLOCKS), p=[0.6, 0.1, 0.1, 0.1, 0.1]), factors)


class Galerkin:
    """By collocation in x, and the exponential Runge–Kutta method of Cox and Matthews. States are columns."""

    def __init__(self, terms, symmetries, last):
        self.modes = [
            (k, u, sine)
            for k in range(last + 1)
            for u, symmetry in symmetries.items()
            for sine in (0, 1)
            if PARITY[symmetry] != 2 * sine - 1 and (k or not sine)
        ]
        self.k, owner, sine = map(np.array, zip(*self.modes, strict=True))
        points = (1 + max(len(term.factors) for term in terms)) * last + 1
        self.x = np.arange(points)[:, None] * 2 * np.pi / points
        self.waves = {
            (u, j): (owner == u) * self.k ** float(j) * np.cos(self.k * self.x + (j - sine) * np.pi / 2)
            for u, j in {*((u, 0) for u in symmetries), *(f for t in terms for f in t.factors)}
            if u in symmetries
        }
        self.back = {u: (self.waves[u, 0] * np.where(self.k, 2, 1) / points).T for u in symmetries}
        self.terms, self.damping = terms, {t.unknown: t for t in terms if t.is_damping}

    def rates(self, c):
        parts = ((t, self.back[u] @ self.waves[t.factors[0]]) for u, t in self.damping.items())
        return sum(np.diag(matrix)[:, None] * t.size * COEFFICIENTS[t.clock](0, *c) for t, matrix in parts)

    def rest(self, t, a, c):
        values, total = {key: (m @ a.view(float)).view(complex) for key, m in self.waves.items()}, 0 * a
        for term in self.terms:
            if not term.is_damping:
                product = term.size * COEFFICIENTS[term.clock](t, *c) + 0 * values[term.unknown, 0]
                for f, j in term.factors:
                    product *= WAVES[f](j * self.x) if f in WAVES else values[f, j]
                total += (self.back[term.unknown] @ product.view(float)).view(complex)
        return total

    def flow(self, a, t, duration, c, steps):
        """The steps grow, since the tail of a start falls fast."""
        rates, circle = self.rates(c), np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)[:, None, None]
        for h in (
            duration
            * np.array([*(2.0 ** -np.arange(6, 0, -1)), 2.0**-6, *[1] * (steps - 1)])[:, None]
            / steps
        ):
            z, half = h * rates + circle / 4, np.exp(h * rates / 2)
            e = np.exp(z)
            q, f1, f2, f3 = (
                h * (f / z**3).mean(0).real
                for f in (
                    (np.exp(z / 2) - 1) * z * z,
                    e * (4 - 3 * z + z * z) - 4 - z,
                    e * (z - 2) + 2 + z,
                    e * (4 - z) - 4 - 3 * z - z * z,
                )
            )
            n0 = self.rest(t, a, c)
            n1 = self.rest(t + h / 2, middle := half * a + q * n0, c)
            n2 = self.rest(t + h / 2, half * a + q * n1, c)
            n3 = self.rest(t + h, half * middle + q * (2 * n2 - n0), c)
            a, t = half * half * a + f1 * n0 + 2 * f2 * (n1 + n2) + f3 * n3, t + h
        return a, rates * a.real + self.rest(t, a, c).real


def check(seed, orders=(2, 2, 4), degree=3, is_bent=False):
    """Returns how many images the solver gave. They must all hold the truth."""
    rng = np.random.default_rng(seed)
    symmetries = {u: list(PARITY)[rng.integers(3)] for u in "uv"[: rng.choice([1, 1, 2])]}
    own_orders = rng.choice(orders, len(symmetries))
    modes, q = int(max(own_orders) + rng.integers(1, 4)), rng.choice([1.25, 1.5, 2])
    terms = [
        t
        for u, p in zip(symmetries, own_orders, strict=True)
        for t in draw_terms(rng, symmetries, u, p, modes, degree)
    ]
    ranges = {"c": (1, 1 + rng.choice([0, 2.0**-5])), "t": (0.5, 0.5 + rng.choice([0, 2.0**-5]))}
    if is_bent:
        terms = [t._replace(clock=rng.choice(list(BENT)[: 4 if t.is_damping else None])) for t in terms]
        radii = rng.choice([0, 2.0**-20, 2.0**-10, 2.0**-6, 2.0**-3], 3)
        ranges |= {name: (x - r, x + r) for name, x, r in zip("cde", (1, 1, 0), radii, strict=True)}
    names = "cde" if is_bent else "c"
    duration, width = rng.choice([2.0**-6, 0.125, 0.5]), rng.choice([0, 2.0**-10, 2.0**-5])
    steering = [{}, {"tolerance": "1e-3"}, {"step": duration / 2}][rng.integers(3)]
    texts = {u: " + ".join(str(t) for t in terms if t.unknown == u) for u in symmetries}
    options = {
        "params": {name: ranges[name] for name in names},
        "leading": 2,
        "modes": modes,
        "decay": q,
        "method": "exponential",
    }
    try:
        solver = cg.PDESolver(texts, symmetry=symmetries, **options, **steering)
    except ValueError:  # the damping is too weak
        return 0
    truth, n, tail = (
        Galerkin(terms, symmetries, 2 * modes + FURTHER),
        len(solver.names) - 1,
        rng.choice([0, 0.01, 0.1]),
    )
    k = truth.k[:, None].astype(float)
    shape, norm = (
        (q**-k * ((modes + 1) / np.maximum(k, 1)) ** solver._modes.power)[n:],
        ((1 + q) / 2) ** -k[n:],
    )
    centre, radii = (
        rng.uniform(-0.5, 0.5, (n, 1)) / 2 ** k[:n],
        width * (rng.random((n, 1)) < 0.5) / 2 ** k[:n],
    )
    lo, hi = centre - radii, centre + radii
    start = solver.set(list(zip(lo[:, 0], hi[:, 0], strict=True)), tail=tail)

    # Each corner has a direction, in its imaginary part: a mode, or for every second one a tail of norm 1.
    signs = rng.choice([-1, 1], (2, len(k), CORNERS))
    signs[:, :, 1], columns = 1, np.where(np.arange(CORNERS) % 2, n, rng.integers(0, n, CORNERS))
    directions = np.vstack([np.eye(n + 1)[:n, columns], signs[1, n:] * norm * (columns == n)])
    corners = (
        np.vstack([np.where(signs[0, :n] > 0, hi, lo), signs[0, n:] * tail * shape]) + 1j * TINY * directions
    )
    *c, t0 = (rng.choice(ranges[name], CORNERS) for name in names + "t")

    def solutions(durations, row=None):
        """With a generous estimate of their errors."""
        found = []
        for steps in (6, 12):
            a, rate = truth.flow(corners, t0, durations, c, steps)
            slopes = a.imag / TINY
            found.append(
                np.array([a.real, slopes if row is None else slopes - rate * slopes[row] / rate[row]])
            )
        return found[1], 4 * abs(found[1] - found[0]).max(axis=1, keepdims=True) + 1e-9, rate

    def compare(image, true, error):
        for bounds, x, slack, unit in zip(
            (image.x[:, None], image.jacobian[:, columns]), true, error, (shape, norm), strict=True
        ):
            assert (bounds._lo[:n] - slack <= x[:n]).all() and (x[:n] <= bounds._hi[:n] + slack).all(), solver
            assert (abs(x[n:]) <= bounds._hi[n] * unit + slack).all(), solver

    (image,) = cg.TimeMap(solver, duration, t0=ranges["t"]).images([start], 1, errors="return")
    if isinstance(image, Exception):
        return 0
    true, error, rate = solutions(times := np.full(CORNERS, duration))
    compare(image, true, error)

    row = abs(rate[: solver._modes.leading, 0]).argmax()
    section = cg.CoordinateSection(solver.names[row], level := true[0, row, 0])
    m = cg.PoincareMap(solver, section, t0=ranges["t"], max_time=4 * duration)
    (image,) = m.images([start], 1, errors="return")
    if isinstance(image, Exception) or lo[row] <= level <= hi[row]:
        return 1
    times[:] = (image.time - cg.Interval(*ranges["t"])).mid
    for _ in range(4):
        true, error, rate = solutions(times, row)
        times -= (delay := (true[0, row] - level) / rate[row])
        if abs(delay).max() < 1e-9:
            late = error[0, 0] / abs(rate[row]) + 1e-8
            assert (image.time.lo - late <= t0 + times).all() and (
                t0 + times <= image.time.hi + late
            ).all(), solver
            compare(image, true, error + late * max(1, abs(rate).max()))
            return 2
    return 1


def test_random_equations():
    assert sum(map(check, range(40))) >= 45


def test_random_equations_with_three_parameters():
    assert sum(check(seed, is_bent=True) for seed in range(10)) >= 10

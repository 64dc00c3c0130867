"""What keeps the fixed points of a PDE's map from being isolated: conserved means, and translations."""

from __future__ import annotations

import numpy as np

from capdgen.flows.flow import FlowMap
from capdgen.maps.base import BaseMap
from capdgen.numbers import Interval, IntervalArray, array, cos, sin, sqrt
from capdgen.numbers.array import concatenate
from capdgen.pde import PDESolver
from capdgen.pde.equation import Equation
from capdgen.pde.invariants import conserves_mean, is_uniform
from capdgen.pde.modes import Modes
from capdgen.pde.shift import Shift
from capdgen.spaces.space import Space, Surface


def _equations(m: BaseMap) -> set[Equation] | None:
    """Those that its legs follow; or None if a leg is neither such a flow nor the shift."""
    solvers = [leg.solver if isinstance(leg, FlowMap) else None for leg in m._legs if type(leg) is not Shift]
    found = [solver._equation for solver in solvers if isinstance(solver, PDESolver)]
    return set(found) if len(found) == len(solvers) else None


def conserved_means(m: BaseMap) -> list[int]:
    """The entries that are means which m is proved to keep, but for one that its section determines."""
    space, equations, surface = m._domain, _equations(m), m._codomain.surface
    if equations is None or not isinstance(space, Modes):
        return []
    return [
        k
        for k, mode in enumerate(space.entries)
        if not mode.number
        and not (surface and surface.solved == k)
        and all(conserves_mean(equation, mode.unknown) for equation in equations)
    ]


def has_translates(m: BaseMap) -> bool:
    """Whether it follows only equations that take translates to translates. Its sections need not."""
    equations = _equations(m)
    return bool(equations) and all(map(is_uniform, equations or ()))


def is_on_mean(surface: Surface) -> bool:
    """Whether it gives a level to a mean, so that translations keep it."""
    space, k = surface.ambient, surface.solved
    return (
        isinstance(space, Modes)
        and k is not None
        and surface.level is not None
        and not space.entries[k].number
    )


def commutes(m: BaseMap) -> bool:
    """Whether it takes translates to translates."""
    return has_translates(m) and all(is_on_mean(leg._jump) for leg in m._legs if leg._jump)


class Translation:
    """By s, it is cos(rates·s) + sin(rates·s)·quarter up to mode M. `quarter` takes (a, b) to (b, −a)."""

    def __init__(self, space: Space) -> None:
        assert isinstance(space, Modes)
        self.space, self.frequency = space, Interval("2*pi") / space.period.enclose(53)
        self.numbers = np.array([mode.number for mode in space.entries])
        self.rates = array(self.numbers) * self.frequency
        self.quarter = np.diag([float(mode.is_sine) for mode in space.entries[1:]], 1)
        self.quarter -= self.quarter.T

    def image(self, box: IntervalArray, s: Interval, phase: int) -> tuple[IntervalArray, IntervalArray]:
        """The translates, and their derivative with that by s in the column `phase`.

        A cosine and a sine mix, which makes a tail at most √2 times as large. With ρ = w/q and κ = M + 1, the
        rate by s of a tail with the bound 1 has a norm of at most ω sup k ρ^k ≤ ω ρ^κ (κ + 1/(1 − ρ)).
        """
        space, angles, n = self.space, self.rates * s, len(box)
        turn = cos(angles) * np.eye(n - 1) + sin(angles) * self.quarter
        mixing = array([(-1, 1)]) * sqrt(Interval(2))
        modes, tail = turn @ box[:-1], mixing * box[-1]
        steepness = space.modes + 1 + 1 / (1 - space.weight / space.decay.enclose(53))
        far = tail * self.frequency * space.tail_ratio * steepness
        rate, zeros = concatenate([self.rates * (self.quarter @ modes), far]), array(np.zeros(n - 1))
        slopes = concatenate([concatenate([turn, zeros[:, None]], 1), concatenate([zeros, mixing])[None]])
        slopes = concatenate([slopes[:, :phase], rate[:, None], slopes[:, phase + 1 :]], 1)
        return concatenate([modes, tail]), slopes

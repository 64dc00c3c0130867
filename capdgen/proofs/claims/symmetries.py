"""What keeps the fixed points of a PDE's map from being isolated."""

from __future__ import annotations

from capdgen.flows.flow import FlowMap
from capdgen.maps.base import BaseMap
from capdgen.pde import PDESolver
from capdgen.pde.equation import Equation
from capdgen.pde.invariants import conserves_mean
from capdgen.pde.modes import Modes
from capdgen.pde.shift import Shift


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

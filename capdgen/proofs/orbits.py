"""The tool for periodic orbits. Each kind of solver registers its search with `find_orbit`."""

from __future__ import annotations

from capdgen.flows.integrator import Integrator
from capdgen.flows.time_map import TimeMap
from capdgen.hints import MatrixLike, Number, VectorLike
from capdgen.maps.run import Executor
from capdgen.pde import PDESolver
from capdgen.proofs.claims.evaluation import Machines
from capdgen.proofs.proof import Proof
from capdgen.proofs.search import delay_orbits, pde_orbits  # noqa: F401, they register their searches
from capdgen.proofs.search.orbits import find_orbit
from capdgen.proofs.search.tails import wants_phase


def periodic_orbit(
    solver: Integrator,
    guess: VectorLike | MatrixLike,
    period: Number | None = None,
    *,
    level: VectorLike | Number | None = None,
    up_to_translation: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Proof:
    """Proves that an isolated periodic orbit passes through `.enclosure`, with a period in `.time`.

    `guess` is a point near the orbit, or a list of points along it, and `period` a guess at its period.
    A field that depends on time must be periodic, and the guess is then for the time 0. `level` has a value
    for each first integral of the solver; by default they are those at the guess.
    For a `DelaySolver` the guess is a history, as for its `set`, and the multipliers are the largest few.
    For a `PDESolver` a conserved mean keeps its value, and the orbit is isolated among the functions with
    that mean. With `up_to_translation=True` it need only close after a shift in x, which is in `.parameters`.

    `.eigenvalues` are the multipliers without the trivial ones. `.least` is True if the period is proved to
    be the least, and `.stable` is True or False if either is proved; both are None otherwise.
    `workers`, `executor` and `progress` are as for `verify`.

    >>> import capdgen as cg
    >>> van_der_pol = cg.Solver(cg.Map("var:x,y; fun:y, (1-x^2)*y-x;"))
    >>> proof = periodic_orbit(van_der_pol, [2, 0])
    >>> print(f"{proof.time:.6f}", proof.least, proof.stable)
    [6.663286, 6.663287] True True
    """
    machines = Machines(workers, executor)
    pde = solver if isinstance(solver, PDESolver) else None
    if wants_phase(up_to_translation, pde and TimeMap(pde, 1)) and pde:
        return pde_orbits.find_pde_orbit(pde, guess, period, level, machines, progress, True)
    return find_orbit(solver, guess, period, level, machines, progress)

"""Finds a fixed point of a map with a tail from a guess, and a box in which it can be proved."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from capdgen import arguments
from capdgen.errors import DomainError
from capdgen.hints import Real
from capdgen.maps.base import BaseMap
from capdgen.numbers import Exact, IntervalArray, array, enclose_vector, exact_vector
from capdgen.proofs.claims.claim import Floats
from capdgen.proofs.claims.evaluation import FAILURES, Machines
from capdgen.proofs.claims.points import short_decimal
from capdgen.proofs.claims.symmetries import conserved_means
from capdgen.proofs.claims.tails import Reading, Tailed
from capdgen.proofs.proof import Proof
from capdgen.proofs.search.points import ball_around
from capdgen.proofs.search.progress import bar
from capdgen.proofs.theorems.tails import conclude, failure
from capdgen.sets.affine import AffineSet
from capdgen.sets.states import FlowSet
from capdgen.spaces.sections import ZERO, Vector
from capdgen.spaces.space import Space

_NEWTON_STEPS, _HALVINGS, _INFLATIONS = 16, 5, 5


def read_guess(guess: Any, space: Space) -> Vector:
    """A set, a dict by names, or the first entries of a state. The others are zero, and so is the tail."""
    names = space.names[:-1]
    if isinstance(guess, AffineSet | FlowSet):
        space.require(guess._space)
        guess = guess.x if isinstance(guess, FlowSet) else guess.hull()
    elif isinstance(guess, Mapping):
        named = {arguments.position(key, names, "guess", "entries"): value for key, value in guess.items()}
        guess = [named.get(k, 0) for k in range(len(names))]
    elif getattr(guess, "ndim", 1) == 2 or (isinstance(guess, list) and list in map(type, guess)):
        raise ValueError("guess must be one point in a space with a tail; there is no multiple shooting")
    given = exact_vector(guess, "guess")
    if len(given) > space.dimension:
        raise ValueError(f"guess must have at most {space.dimension} entries, not {len(given)}")
    return (*given[: len(names)], *[ZERO] * max(space.dimension - len(given), 1))


def one_number(entry: Exact) -> Exact:
    """The entry itself, or a short decimal in the middle of its range."""
    if entry.is_point:
        return entry
    span = entry.enclose(53)
    near = (f"{float(span.mid):.{digits}f}" for digits in range(17))
    return Exact.of(next((x for x in near if abs(span.mid - float(x)) <= span.width / 4), span.mid), "guess")


def _refine(system: Tailed, point: Floats, advance: Callable[[], None]) -> Reading:
    """Damped Newton steps, until they drown in the widths."""
    at = system.read(array(point))
    for _ in range(_NEWTON_STEPS):
        advance()
        z = system.preconditioner(at)
        step = z @ (at.value - at.box)[:-1]
        length = abs(step._mid()).max()
        if length <= max(8 * step.width.max(), abs(point).max() * 2.0**-46):
            return at
        for halvings in range(_HALVINGS):
            with contextlib.suppress(*FAILURES):
                there = system.read(array(at.box._lo + np.append(step._mid(), 0) / 2**halvings))
                if abs((z @ (there.value - there.box)[:-1])._mid()).max() < length:
                    at = there
                    break
        else:
            break
    raise DomainError("Newton's method does not converge from the guess")


def _around(centre: IntervalArray, values: IntervalArray) -> Vector:
    """A box with short ends, and some room about the centre and the values."""
    reach = abs(values - centre)._hi + abs(centre)._hi * 2.0**-48 + 2.0**-200
    inner, outer = (centre + array(factor * reach) * array([(-1, 1)]) for factor in (2, 3))
    return tuple(map(short_decimal, inner, outer))


def _prove(
    system: Tailed, at: Reading, sides: Vector | None, is_orbit: bool, advance: Callable[[], None]
) -> Proof:
    values, reasons = system.operator(at, at)[0], []
    for _ in range(_INFLATIONS):
        advance()
        box = _around(at.box, values)
        box = system.space.bounded(box if sides is None else (*sides, box[-1]))
        over = system.read(enclose_vector(box, 53, "a box"))
        try:
            return conclude(system, at, over, box, is_orbit)
        except DomainError as error:
            reasons.append(error)
            if "contraction" in str(error):
                break
        values |= system.operator(at, over)[0]
    raise reasons[-1]


def find_point(
    m: BaseMap,
    guess: Any,
    machines: Machines,
    progress: bool | None,
    radius: Real | None,
    is_orbit: bool = False,
) -> Proof:
    """With a radius, the box is guess ± radius in each entry but the bound on the tail."""
    given = read_guess(guess, Tailed(m, machines).space)
    system = Tailed(m, machines, {k: one_number(given[k]) for k in conserved_means(m)})
    free = tuple(entry for entry, is_free in zip(given, system.free, strict=True) if is_free)
    reach: Exact | None = None if radius is None else arguments.positive(radius, "radius")
    sides = None if reach is None else tuple(ball_around(entry, reach) for entry in free[:-1])
    with bar(progress, "periodic_orbit" if is_orbit else "fixed_point") as show:
        advance = functools.partial(show, 0.12, "")
        try:
            at = _refine(system, enclose_vector(free, 53, "guess")._mid(), advance)
            proof = _prove(system, at, sides, is_orbit, advance)
        except FAILURES as error:
            return failure(m, given, is_orbit, str(error))
        show(1, "")
    return proof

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
from capdgen.proofs.claims.symmetries import commutes, conserved_means, has_translates, is_on_mean
from capdgen.proofs.claims.tails import Reading, Tailed
from capdgen.proofs.proof import Proof
from capdgen.proofs.search.points import ball_around
from capdgen.proofs.search.progress import bar
from capdgen.proofs.search.translations import Slides
from capdgen.proofs.theorems.tails import conclude, failure
from capdgen.sets.affine import AffineSet
from capdgen.sets.states import FlowSet
from capdgen.spaces.sections import ZERO, Vector
from capdgen.spaces.space import Space

_NEWTON_STEPS, _HALVINGS, _INFLATIONS = 16, 5, 5
_FADED = 1 / 16  # of the guess's largest wave
_ON_SECTION = ". Translates of a solution cross this section too; periodic_orbit can fix their phase"
TRANSLATES = ". Each translate of a solution is one too; try up_to_translation=True, or a symmetry"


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
    """The entry itself, the decimal that a float prints as, or a short decimal in the middle of a range."""
    if entry.is_point:
        return Exact.of(str(entry._lo), "guess") if isinstance(entry._lo, float) else entry
    span = entry.enclose(53)
    near = (f"{float(span.mid):.{digits}f}" for digits in range(17))
    return Exact.of(next((x for x in near if abs(span.mid - float(x)) <= span.width / 4), span.mid), "guess")


def wants_phase(up_to_translation: object, m: object) -> bool:
    """The argument, checked against the map."""
    arguments.instance(up_to_translation, "up_to_translation", bool, "True or False")
    if up_to_translation and not (isinstance(m, BaseMap) and has_translates(m)):
        raise ValueError(
            "up_to_translation needs a PDE with symmetry=None, no wave and no forced mode above 0"
        )
    return bool(up_to_translation)


def _whole(system: Tailed, box: IntervalArray) -> Floats:
    return enclose_vector(system.lifted(exact_vector(box, "a box")), 53, "a box")._mid()[:-1]


def _refine(
    system: Tailed, point: Floats, advance: Callable[[], None], wave: Floats | None = None
) -> Reading:
    """Damped Newton steps, until they drown in the widths, or would make the product with `wave` fade."""
    at = system.read(array(point))
    for _ in range(_NEWTON_STEPS):
        advance()
        z = system.preconditioner(at)
        step = z @ (at.value - at.box)[:-1]
        if wave is not None and wave @ _whole(system, at.box + np.append(step._mid(), 0)) < _FADED:
            break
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


def _with_phase(
    system: Tailed, point: Floats, phase: int, shift: float, machines: Machines
) -> tuple[Tailed, Floats]:
    """The entry is held where the point has it."""
    x = _whole(system, array(point))
    value = Exact.of(f"{x[phase] if abs(x[phase]) > 1e-13 * abs(x).max() else 0:.14g}", "the phase")
    system = Tailed(system.map, machines, system.means, (phase, value))
    return system, np.where(np.arange(len(point)) == system.slot, shift, point)


def _settle(
    system: Tailed, point: Floats, may_move: bool, machines: Machines, advance: Callable[[], None]
) -> tuple[Tailed, Reading]:
    """With a phase if m takes translates to translates, unless the guess leads to a constant.

    A phase of zero suits a wave of any size, so the guess is translated to that if it `may_move`.
    """
    if not commutes(system.map):
        return system, _refine(system, point, advance)
    slides, x = Slides(system.space), _whole(system, array(point))
    if slides.is_flat(x):
        return system, _refine(system, point, advance)
    phase = int(np.argmax(abs(partners := slides.quarter @ x)))
    shift = slides.shift(_whole(system, system.read(array(point)).value), x)
    x = slides.moved(x, -np.arctan(x[phase] / partners[phase]) / slides.rates[phase] * may_move)
    moving, start = _with_phase(system, np.append(x, 0)[system.free], phase, shift, machines)
    try:
        return moving, _refine(moving, start, advance, slides.quarter[phase] / partners[phase])
    except FAILURES as first:
        try:
            return system, _refine(system, point, advance)
        except FAILURES as second:
            raise DomainError(f"up to translation, {first}; and as it stands, {second}") from None


def roomy_box(centre: IntervalArray, values: IntervalArray) -> Vector:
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
        box = roomy_box(at.box, values)
        if sides is not None:
            box = (*(box[k] if k == system.slot else side for k, side in enumerate(sides)), box[-1])
        box = system.space.bounded(box)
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
    drift: tuple[int, float] | bool = False,
) -> Proof:
    """With a radius, the box is guess ± radius in each free mode.

    `drift` says whether the point may be fixed up to translation only, or is a phase and a rough shift.
    """
    given = read_guess(guess, Tailed(m, machines).space)
    system = Tailed(m, machines, {k: one_number(given[k]) for k in conserved_means(m)})
    free = tuple(entry for entry, is_free in zip(given, system.free, strict=True) if is_free)
    reach: Exact | None = None if radius is None else arguments.positive(radius, "radius")
    sides = None if reach is None else tuple(ball_around(entry, reach) for entry in free[:-1])
    with bar(progress, "periodic_orbit" if is_orbit else "fixed_point") as show:
        advance = functools.partial(show, 0.12, "")
        try:
            point = enclose_vector(free, 53, "guess")._mid()
            if drift is False:
                at = _refine(system, point, advance)
            elif drift is True:
                system, at = _settle(system, point, sides is None, machines, advance)
            else:
                system, point = _with_phase(system, point, *drift, machines)
                at = _refine(system, point, advance)
            proof = _prove(system, at, sides, is_orbit, advance)
        except FAILURES as error:
            advice = TRANSLATES if drift is False else ""
            if not is_orbit and system.surface and not is_on_mean(system.surface):
                advice = _ON_SECTION
            advice *= has_translates(m)
            return failure(m, given, is_orbit, str(error).rstrip(".") + advice if advice else str(error))
        show(1, "")
    return proof

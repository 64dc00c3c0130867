"""A fixed point of a map with a tail, its stability, and the periodic solution of a PDE that it stands for.

The fixed point lies strictly inside the box, and the image of the box obeys its bound on the tail. So if the
derivative on the box contracts in one norm, points near the fixed point never leave the box, and converge.

If m is a time map of an equation that does not read t, its derivative at the fixed point keeps the rate u_t.
So does that of the Newton map, which contracts. So the rate is zero. A conserved mean has the rate zero, so
holding it leaves u_t among the directions. With a phase, that goes for u_t less a multiple of u_x, and so the
solution is a travelling wave. There the image moves with the shift, or the Newton map would not contract. So
u_x is not zero; and no multiple of u_t if m ends on a section, since the derivative then takes u_t to zero.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from capdgen import arguments
from capdgen.errors import DomainError
from capdgen.flows.time_map import TimeMap
from capdgen.formulas.symmetries import is_period
from capdgen.maps.base import MAPS, BaseMap, describe
from capdgen.numbers import Exact, Interval, IntervalArray, atan, enclose_vector, exact_vector
from capdgen.pde.maps import PDEPoincareMap, PDETimeMap
from capdgen.pde.modes import Modes
from capdgen.proofs.claims.evaluation import FAILURES, Machines
from capdgen.proofs.claims.multipliers import Spectrum, spectrum
from capdgen.proofs.claims.points import caveats
from capdgen.proofs.claims.symmetries import Translation, commutes
from capdgen.proofs.claims.tails import Phase, Reading, Tailed
from capdgen.proofs.proof import Proof
from capdgen.spaces.sections import Vector
from capdgen.store.codec import Data, entries, load_vector, save_vector
from capdgen.syntax import normal
from capdgen.words import Style

KIND = "fixed_point_with_tail"
_SHOWN = 4  # entries in the reason
_LETTERS = "[UcsTr]"  # the state, the speed, the shift, the time, and the map that keeps the phase
_SHORTER = 8  # flights, to find one in which a wave moves by less than a quarter


class Drift(NamedTuple):
    """The entry that is held as the phase, the range of the shift, and the speed of a travelling wave."""

    phase: int
    shift: Exact
    speed: Interval | None


def _short(x: Interval, style: Style) -> str:
    return style.math("{}", style.number(Exact.of(format(x, ".13g"), "a bound")))


class Statement(NamedTuple):
    """`time` is that of the flight, and is None unless the fixed point is proved."""

    map: BaseMap
    box: Vector
    is_orbit: bool
    time: Interval | None = None
    spectrum: Spectrum | None = None
    means: tuple[int, ...] = ()  # the entries that are held
    drift: Drift | None = None

    @property
    def is_least(self) -> bool:
        """An earlier return to the point would be an earlier crossing in the same direction."""
        m = self.map
        is_first = isinstance(m, PDEPoincareMap) and m._iterates == 1 + (not m.direction)
        return self.is_orbit and is_first and not self.drift

    @property
    def is_steady(self) -> bool:
        """Whether it is an equilibrium; or with a drift, a travelling wave."""
        return self.time is not None and isinstance(self.map, PDETimeMap) and not self.map._reads_time

    @property
    def is_stable(self) -> bool | None:
        found = self.spectrum
        return None if found is None else False if found.is_unstable else True if found.outside == 0 else None

    def _math(self, pattern: str, style: Style) -> str:
        """Fills in a drift's letters. A system's state is U, and a letter that is taken gets a number."""
        space = self.map._domain
        assert isinstance(space, Modes)
        unknowns = [name for name, _ in space.unknowns]
        taken = {*map(normal, [*unknowns, *self.map._parameters])}

        def letter(name: str) -> str:
            if name == "U" and len(unknowns) == 1:
                return style.name(unknowns[0])
            spellings = (f"{name}{k or ''}" for k in itertools.count())
            return style.name(next(text for text in spellings if text not in taken))

        return style.math(re.sub(_LETTERS, "{}", pattern), *map(letter, re.findall(_LETTERS, pattern)))

    def _stability(self, style: Style) -> str:
        found, where = self.spectrum, " on the section" * bool(self.map._codomain.surface)
        name = self._math("r", style) if self.drift else style.math("m")
        derivative = f"the derivative of {name} there"
        up_to = " up to translation" * bool(self.drift)
        held = [*self.means, self.drift.phase] if self.drift else self.means
        where += f" with {self._held(held, style)}" * bool(held)
        if self.is_stable:
            return (
                f"it is attracting{up_to}: the spectrum of {derivative} lies inside the unit circle, and the "
                f"iterates{f' under {name}' * bool(self.drift)} of each point{where} that differs from it by "
                "a small enough vector converge to it"
            )
        if found is not None and found.outside is not None:
            count = f"{found.outside} eigenvalue{'s' * (found.outside > 1)}"
            sides = f"{count} outside the unit circle, and all else inside"
            return f"it is hyperbolic{up_to}: {derivative} has {sides}"
        if self.is_stable is False:
            return f"{derivative} has an eigenvalue outside the unit circle"
        return "its stability is not known"

    def _held(self, places: Sequence[int], style: Style) -> str:
        names, box = self.map._domain.names, self.box
        return " and ".join(style.math("{} = {}", style.name(names[k]), style.number(box[k])) for k in places)

    def _among(self, style: Style) -> list[str]:
        held = self._held(self.means, style)
        return [
            f"uniqueness, stability and eigenvalues are meant among the functions with {held}, "
            f"since {style.math('m')} conserves {'these means' if len(self.means) > 1 else 'this mean'}"
        ] * bool(held)

    def _motion(self, drift: Drift, style: Style) -> list[str]:
        math = functools.partial(self._math, style=style)
        if self.is_steady:
            speed = "" if drift.speed is None else f" in {_short(drift.speed, style)}"
            at_rest = "; it may be an equilibrium" * (drift.speed is None or 0 in drift.speed)
            wave = f"{math('U(x − c·t)')}, not constant in {math('x')}"
            return [f"it is a travelling wave {wave}, with a speed {math('c')}{speed}{at_rest}"]
        if not self.is_orbit or self.time is None:
            return []
        line = f"so the solution through it has {math('U(t + T, x) = U(t, x − s)')}"
        if isinstance(self.map, PDETimeMap):
            period = style.math("{}", style.number(self.map.duration))
            return [f"{line}, where {math('T')} is the period {period} of the equation"]
        return [f"{line} for a {math('T')} in {_short(self.time, style)}, and is no travelling wave"]

    def _drifting(self, drift: Drift, where: str, style: Style) -> list[str]:
        math, shift = functools.partial(self._math, style=style), style.math("{}", style.number(drift.shift))
        lines = [
            f"there is exactly one pair of a point {math('U')}{where} and a shift {math('s')} in "
            f"{shift} for which {math('m')} takes {math('U(x + s)')} to {math('U(x)')}",
            *self._motion(drift, style),
        ]
        return lines + [
            f"near that point, {math('r')} is {math('m')} after the translation by nearly {math('s')} "
            f"that gives the image the phase {self._held([drift.phase], style)}"
        ] * (self.spectrum is not None)

    def words(self, style: Style) -> list[str]:
        m, surface = self.map, self.map._codomain.surface
        where = f" on the section {surface.equation(style)}" if surface else ""
        box = f"{'near' if self.time is None else 'in'} {style.math('{}', style.vector(self.box))}"
        lines = [f"{style.math('m')} has exactly one fixed point{where} {box}"]
        if self.drift:
            lines = self._drifting(self.drift, f"{where} {box}", style)
        elif self.is_steady:
            lines.append("it is an equilibrium of the equation")
        elif self.is_orbit:
            lines.append("so the solution through it is periodic")
            if isinstance(m, PDETimeMap):
                lines[-1] += f", with the period {style.math('{}', style.number(m.duration))} of the equation"
            elif self.time is not None:
                period = _short(self.time, style)
                lines[-1] += (
                    f" and not constant, with {'its least' if self.is_least else 'a'} period in {period}"
                )
        if self.time is not None:
            lines += [self._stability(style), *self._among(style)]
            lines.append(f"for directions, {m._domain.norm_words(style)}")
        return lines + caveats(m, not self.is_orbit) + describe(m, style)


def check_orbit(m: BaseMap) -> None:
    """Raises unless the fixed points of m lie on periodic solutions."""
    if isinstance(m._legs[-1], PDEPoincareMap) and m._flow is not None and not m._reads_time:
        return
    if not (isinstance(m, PDETimeMap) and m._iterates == 1 and m._span > 0):
        raise ValueError("a periodic orbit needs a time map, or a Poincaré map of a PDE that does not read t")
    equation = m._pde._equation
    if not (m.duration.is_point and is_period(equation.in_time, equation.params, m.duration)):
        raise ValueError(f"{m.duration} is not proved to be a period of the equation")


def failure(m: BaseMap, guess: Vector, is_orbit: bool, reason: str) -> Proof:
    near = enclose_vector(guess, 53, "guess")
    return Proof._of(False, Statement(m, guess, is_orbit).words, reason, undecided=[near], causes=[reason])


def _speed(m: PDETimeMap, wave: IntervalArray, phase: int) -> Interval | None:
    """Mode k turns by kωct. That is the arctangent, as long as it has never turned by a quarter."""
    translation, span = Translation(m._domain), m._span.hi
    pair = np.array([np.eye(len(wave))[phase], [*translation.quarter[phase], 0]])
    a, b = pair @ wave
    for _ in range(_SHORTER):
        with contextlib.suppress(*FAILURES):
            during, end = (pair @ TimeMap(m.solver, time)(wave) for time in ((0, span), span))
            if a * during[0] + b * during[1] > 0:
                angle = atan((a * end[1] - b * end[0]) / (a * end[0] + b * end[1]))
                speed: Interval = angle / span / translation.rates[phase]
                return speed
        span /= 4
    return None


def _content(
    m: BaseMap,
    means: Mapping[int, Exact],
    phase: Phase | None,
    centre: IntervalArray,
    box: Vector,
    is_orbit: bool,
) -> Data:
    own = {"map": m._save(), "centre": save_vector(centre), "box": save_vector(box), "is_orbit": is_orbit}
    for key, held in (("means", means), ("phase", dict([phase] if phase else []))):
        if held:
            own[key] = {m._domain.names[k]: value.to_json() for k, value in held.items()}
    return {"theorem": {"kind": KIND, **own}, "premises": []}


def conclude(system: Tailed, at: Reading, over: Reading, box: Vector, is_orbit: bool) -> Proof:
    """`over` is the reading of the exact box. Raises one of FAILURES if the test fails."""
    m = system.map
    if is_orbit:
        check_orbit(m)
    elif system.phase and not commutes(m):
        raise ValueError("a phase needs a periodic orbit, or a map whose sections are all on means")
    values, multipliers = system.enclosure(at, over, box), None
    enclosure = enclose_vector(system.lifted(exact_vector(values, "the point")), 53, "the point")
    with contextlib.suppress(DomainError):
        multipliers = spectrum(system.derivative(over))
    time: Interval = over.time - m._start.enclose(53)
    statement = Statement(m, system.lifted(box), is_orbit, time, multipliers, tuple(system.means))
    first = ", ".join(f"{name} in {x}" for name, x in zip(m._domain.names[:_SHOWN], enclosure, strict=False))
    motion = None
    if system.phase and system.slot is not None:
        phase, first = system.phase[0], f"{first}, a shift in {values[system.slot]}"
        speed = _speed(m, enclosure, phase) if isinstance(m, PDETimeMap) and statement.is_steady else None
        statement = statement._replace(drift=Drift(phase, box[system.slot], speed))
        motion = {"shift": values[system.slot]} | ({} if speed is None else {"speed": speed})
    return Proof._of(
        True,
        statement.words,
        f"by Krawczyk's test with a tail; it has {first}" + f", and returns after {time}" * m._takes_time,
        1,
        enclosure=enclosure,
        enclosures=[enclosure],
        orbit=enclosure[None],
        time=time,
        parameters=motion,
        least=statement.is_least or None,
        stable=statement.is_stable,
        _eigenvalues=multipliers and multipliers.largest,
        _content=functools.partial(_content, m, system.means, system.phase, at.box, box, is_orbit),
    )


def _load_held(data: Data, m: BaseMap) -> dict[int, Exact]:
    names = m._domain.names[:-1]
    return {
        arguments.position(name, names, "the theorem", "entries"): Exact.from_json(value, "a held entry")
        for name, value in data.items()
    }


def load_point(data: Data, premises: Sequence[Proof]) -> Proof:
    kinds = {"map": dict, "centre": list, "box": list, "is_orbit": bool, "means": dict, "phase": dict}
    stored, centre, box, is_orbit, means, phase = entries(
        data, "the theorem", {"means": {}, "phase": {}}, **kinds
    )
    if len(phase) > 1:
        raise ValueError("the phase must be one entry")
    m = MAPS.load(stored)
    system = Tailed(m, Machines(), _load_held(means, m), *_load_held(phase, m).items())
    point, sides = (
        exact_vector(load_vector(v, "a vector"), "a vector", system.free.sum()) for v in (centre, box)
    )
    sides = system.space.bounded(sides)
    try:
        at, over = (system.read(enclose_vector(v, 53, "a vector")) for v in (point, sides))
        return conclude(system, at, over, sides, is_orbit)
    except FAILURES as error:
        return failure(system.map, system.lifted(point), is_orbit, str(error))

"""Solves a system of equations: a rough point first, then existence, and then uniqueness in a larger box."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from capdgen.errors import DomainError
from capdgen.numbers import Interval, IntervalArray
from capdgen.numbers.approximate import inverse, middle
from capdgen.numbers.systems import magnitude
from capdgen.proofs.equations import Equations, Evaluation
from capdgen.proofs.operators import FAILURES, krawczyk_operator, newton_operator, require_regular
from capdgen.proofs.surface import around, ulp

_NEWTON_STEPS, _HALVINGS, _INFLATIONS, _CONTRACTIONS = 60, 12, 15, 20
_MOST_FOR_ELIMINATION = 6


def _size(values: IntervalArray) -> Any:
    return abs(values)._hi.max()


def _width(values: IntervalArray) -> IntervalArray:
    return magnitude(values - values)


def refine(equations: Equations, guess: IntervalArray) -> tuple[IntervalArray, Evaluation]:
    """Damped Newton steps on midpoints, until they drown in the widths. Gives a thin box, and F there."""
    anchor = equations.anchor(middle(guess))
    at = equations.evaluate(anchor)
    for _ in range(_NEWTON_STEPS):
        point, matrix = middle(anchor), inverse(at.jacobian)
        step = matrix @ at.value
        noise = _width(step) + magnitude(point) * ulp(equations.precision)
        if np.all(abs(middle(step) * 8)._hi <= noise._hi):
            break
        last = bool(_size(middle(step)) <= _size(noise))
        for halvings in range(1 if last else _HALVINGS):
            with contextlib.suppress(*FAILURES):
                trial = equations.anchor(middle(point - middle(step) / 2**halvings))
                there = equations.evaluate(trial)
                if _size(middle(matrix @ there.value)) < _size(middle(step)):
                    anchor, at = trial, there
                    break
        else:
            break
        if last:
            break
    return anchor, at


def _operator(box: IntervalArray, anchor: IntervalArray, at: Evaluation, over: Evaluation) -> IntervalArray:
    operator = newton_operator if len(box) <= _MOST_FOR_ELIMINATION else krawczyk_operator
    return operator(box, middle(anchor), at.value, over.jacobian)


def _inflated(box: IntervalArray, share: float) -> IntervalArray:
    """A box that has the given one in its interior."""
    unit = ulp(box.precision)
    margin = magnitude(_width(box) * share + magnitude(box) * unit)
    return around(box, margin + unit**8 * (margin._hi == 0).astype(float))


def enclose(
    equations: Equations, anchor: IntervalArray, at: Evaluation
) -> tuple[IntervalArray, IntervalArray, Evaluation]:
    """A box with exactly one zero, a tight enclosure of that zero, and the derivatives there."""
    image = middle(anchor) - inverse(at.jacobian) @ at.value
    for attempt in range(_INFLATIONS):
        box = _inflated(image | anchor, 0.05 * (1 + attempt))
        image = _operator(box, anchor, at, equations.evaluate(box))
        if image.interior(box):
            break
    else:
        raise DomainError("Newton's operator takes no box around the refined guess into its interior")
    for _ in range(_CONTRACTIONS):
        over = equations.evaluate(image)
        wider = image | anchor  # the mean value theorem needs the centre in the box
        smaller = image & _operator(wider, anchor, at, over if wider == image else equations.evaluate(wider))
        gain = np.any(_width(smaller)._hi < (_width(image) * 0.9)._lo)
        image = smaller
        if not gain:
            break
    return box, image, over


def is_alone(equations: Equations, box: IntervalArray) -> None:
    """Raises unless F is injective on a box around a zero, as it is when all of DF(box) is regular."""
    require_regular(equations.evaluate(box).jacobian)


def _wider(box: IntervalArray) -> Iterator[IntervalArray]:
    scale = Interval(_size(box) or 1, precision=box.precision)
    for share in (0.4, 0.7):
        yield around(_inflated(box, 1), scale / 2 ** int(share * box.precision))
    yield from (_inflated(box, share) for share in (1, 0.1))


def isolate(equations: Equations, box: IntervalArray) -> IntervalArray:
    """A box with the same one zero, with room to spare if possible."""
    for wider in _wider(box):
        with contextlib.suppress(*FAILURES):
            is_alone(equations, wider)
            return wider
    return box

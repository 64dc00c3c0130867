"""That a tube around a piece of a polynomial curve holds exactly one arc of solutions.

The curve is p(s) for −1 ≤ s ≤ 1, and the normals t(s) are linear in s. They make the system square:
H(s, u) = (F(u), t(s)·(u − p(s))). Let A(s) be any matrices, |A·H(s, p)| ≤ Y, and |I − A·H_u| ≤ Z on p ± room.
If Y + Z·b < b ≤ room, then u ↦ u − A·H contracts p ± b into itself, and H is injective on all of p ± room.
So H(s, ·) has exactly one zero u(s) there, which is as smooth in s as F.

Y and Z come from Taylor's formula for each term, with the coefficients below the last degree at one point and
those of the last degree on a convex set around the tube. Its derivative is Taylor's formula for the
derivative.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capdgen.numbers import IntervalArray, array, fpu
from capdgen.numbers.array import concatenate, stack
from capdgen.numbers.rounding import DOUBLE
from capdgen.proofs.claims.curves import series
from capdgen.proofs.claims.curves.families import Family
from capdgen.proofs.claims.curves.series import Floats, ball, bound, plus, size, thin, times
from capdgen.proofs.claims.curves.terms import Causes, Term, blame, no_causes
from capdgen.proofs.claims.evaluation import Machines
from capdgen.sets.parts import applied

MAX_DEGREE = 6
NO_CONTRACTION, NO_ROOM = "Newton's operator does not contract on the tube", "the tube is too thin"
_TINY = 1e-280


class Node(NamedTuple):
    """A point, and the normals of a plane through it. The first normal says which way is forward."""

    point: Floats
    normals: Floats


class Piece(NamedTuple):
    """p(s) is the chord from `start` to `end`, plus (1 − s²)·(bows[0] + bows[1]·s)."""

    start: Node
    end: Node
    bows: Floats
    room: Floats
    degree: int


class Tube(NamedTuple):
    """The outcome for a piece. With a `cause` nothing is proved, and the rest can only guide the search.

    Call the last unknown λ. `sign` is that of dλ/ds on the whole arc, or 0 if that is not known. Where `bend`
    is not 0, it is the sign of d²λ/ds² at each zero of dλ/ds.
    """

    piece: Piece
    cause: str
    hull: IntervalArray
    ends: IntervalArray  # u(−1) and u(1), less the points of the nodes
    velocity: IntervalArray  # du/ds, divided by some positive function
    sign: int
    bend: int
    unstable: int | None  # the number of such directions, if all its solutions are hyperbolic
    seems_hyperbolic: bool
    residual: Floats  # Y
    defect: Floats | None  # Z, kept for the search


def geometry(pieces: Sequence[Piece], precision: int = DOUBLE) -> tuple[IntervalArray, IntervalArray]:
    """p and t. The exact polynomials inside them pass through the nodes exactly."""

    def line(starts: list[Floats], ends: list[Floats]) -> IntervalArray:
        a, b = array(thin(np.array(starts)), precision), thin(np.array(ends))
        return stack([a + b, b - a]) / 2

    chords = line([piece.start.point for piece in pieces], [piece.end.point for piece in pieces])
    bows = thin(np.stack([piece.bows for piece in pieces], 1))
    normals = line([piece.start.normals for piece in pieces], [piece.end.normals for piece in pieces])
    return plus(chords, concatenate([bows, -bows])), normals


def rough_solve(matrices: Floats, right: Floats) -> Floats:
    """Any finite numbers will do. They are zero where a matrix is singular."""
    with np.errstate(all="ignore"):
        try:
            result = np.linalg.solve(matrices, right)
        except np.linalg.LinAlgError:
            if len(matrices) == 1:
                return np.zeros_like(right)
            result = np.concatenate(
                [rough_solve(a[None], b[None]) for a, b in zip(matrices, right, strict=True)]
            )
        return np.where(abs(result) < 1e280, result, 0.0)


def _inverse(matrices: Floats, length: int) -> IntervalArray:
    """The first terms of the series of the inverse, roughly."""
    terms = [rough_solve(matrices[0], np.broadcast_to(np.eye(matrices.shape[-1]), matrices[0].shape))]
    with np.errstate(all="ignore"):
        for k in range(1, length):
            known = sum(matrices[j] @ terms[k - j] for j in range(1, min(k + 1, len(matrices))))
            terms.append(np.nan_to_num(-terms[0] @ known, posinf=0, neginf=0))
    return thin(np.array(terms))


def _solutions(y: IntervalArray, defect: Floats) -> tuple[IntervalArray, NDArray[np.bool_]]:
    """Encloses each x = y + M·x with |M| ≤ defect, in the rows where some b has |y| + defect·b < b."""
    wanted = size(y)[..., None] + _TINY
    with np.errstate(all="ignore"):
        units = wanted + defect @ (wanted + defect @ wanted)  # or else elimination drowns the small entries
        matrix = np.eye(y.shape[-1]) - defect * units.swapaxes(-1, -2) / units
        first = abs(rough_solve(matrix, wanted / units))
        b = abs(rough_solve(matrix, wanted / units + first / 1024)) * units
        b = np.where(b < 1 / _TINY, b, 0)[..., 0]
    spread = applied(thin(defect), ball(b))
    x = y + spread
    return x, np.asarray((size(x) < b).all(-1))


def _signs(values: IntervalArray) -> NDArray[np.int_]:
    return np.asarray((values._lo > 0) * 1 - (values._hi < 0) * 1)


def _or_one(values: IntervalArray, kept: NDArray[np.bool_]) -> IntervalArray:
    return values * (1.0 * kept) + 1.0 * ~kept


class _Expansion:
    """Taylor's formula for one term along the tubes."""

    def __init__(
        self, term: Term, p: IntervalArray, nodes: Floats, room: Floats, degree: int, machines: Machines
    ) -> None:
        points = np.concatenate([p[:1]._mid(), nodes])[..., term.columns]
        centres = points[0]
        along = plus(p[..., term.columns], thin(-centres[None]))
        around = plus(along, ball(room[None, :, term.columns]))
        self.term, self.wide = term, term.on_tubes(points, around, degree, machines)
        narrow = term.on_boxes(thin(centres), degree - 1, machines)
        self.causes = blame(narrow.causes, narrow.causes == "", self.wide.causes)
        low = narrow.coefficients
        jets = concatenate([low, self.wide.coefficients[:, :, low.shape[2] :]], 2)
        self.values = series.substituted(jets, along, degree)
        self.slopes = series.shortened(series.gradient(jets, around, degree), degree + 1)

    def second(self, w: IntervalArray) -> IntervalArray:
        """Half the second derivative along w, anywhere in the tubes."""
        n = len(self.term.free)
        chosen = slice(1 + n, math.comb(n + 2, 2))
        squares = series.monomials(w[None, :, self.term.columns], 2)[0][..., None, chosen]
        result: IntervalArray = (squares @ self.wide.coefficients[:, :, chosen])[..., 0, :]
        return result


def _pace(
    family: Family, p: IntervalArray, t: IntervalArray, offsets: IntervalArray, causes: Causes
) -> tuple[IntervalArray, Causes]:
    """Shows that du/ds = a·(w + drift) with a > 0, and encloses the drift. H_u·w is the first normal's row.

    DF·du/ds = 0 and t·du/ds = t·p′ − t′·(u − p). With one normal that is a itself. Periodic orbits have two,
    and the kernel of DF is spanned by w and the shift ψ along the orbit, on which the second is not zero.
    """
    rates = bound(times(t, series.slope(p), applied)) - applied(t[1], offsets)
    pace, drift = rates[:, 0], offsets * 0
    if t.shape[2] > 1:
        shift, failures = family.shift(bound(p) + offsets)
        across = bound(applied(t, shift))
        is_clear = (failures == "") & (_signs(across[:, 1]) != 0)
        causes = blame(causes, ~is_clear, "the orbits may be equilibria")
        share = rates[:, 1] / (_or_one(across[:, 1], is_clear))
        pace = pace - share * across[:, 0]
        drift = shift * (share / _or_one(pace, pace._lo > 0))[:, None]
    return drift, blame(causes, pace._lo <= 0, "the arc may turn back within the tube")


def test(family: Family, pieces: Sequence[Piece], machines: Machines) -> list[Tube]:
    """The pieces have one degree. It raises a DomainError if a bound overflows."""
    with fpu.nearest():
        return _test(family, pieces, machines)


def _test(family: Family, pieces: Sequence[Piece], machines: Machines) -> list[Tube]:
    (p, t), (rows, n), count = geometry(pieces), family.linear.shape, len(pieces)
    (degree,), room = {piece.degree for piece in pieces}, np.array([piece.room for piece in pieces])
    nodes = np.array([[piece.start.point for piece in pieces], [piece.end.point for piece in pieces]])
    expansions = [_Expansion(term, p, nodes, room, degree, machines) for term in family.terms]
    values, slopes, causes = applied(family.linear, p), family.linear[None, None], no_causes(count)
    for each in expansions:
        values = plus(values, each.term.spread(each.values, rows))
        slopes = plus(slopes, each.term.spread_slopes(each.slopes, (rows, n)))
        causes = blame(causes, causes == "", each.causes)
    below = series.placed(t, (2, count, n, n), (..., slice(rows, n), slice(None)))
    slopes = plus(series.placed(slopes, (len(slopes), count, n, n), (..., slice(rows), slice(None))), below)
    inverse = _inverse(slopes._mid(), degree + 1)
    defect = size(bound(plus(times(inverse, slopes, operator.matmul), thin(-np.eye(n)[None, None]))))
    residual = bound(times(inverse[..., :rows], values, applied))
    offsets, contracts = _solutions(ball(size(residual)), defect)
    has_images = causes == ""
    causes = blame(causes, ~contracts, NO_CONTRACTION)
    causes = blame(causes, ~(size(offsets) <= room).all(1), NO_ROOM)
    offsets = ball(np.minimum(size(offsets), room))
    hulls = bound(p) + offsets

    at_nodes = family.evaluate(thin(nodes.reshape(-1, n)), 0, machines)
    inverses = stack([series.value(inverse, s)[..., :rows] for s in (-1, 1)])
    ends, are_known = _solutions(
        -applied(inverses, at_nodes.values.reshape(2, count, rows)).reshape(-1, n), np.tile(defect, (2, 1, 1))
    )
    are_known &= at_nodes.causes == ""
    causes = blame(causes, ~are_known.reshape(2, count).all(0), "the ends of the arc cannot be enclosed")

    drift, causes = _pace(family, p, t, offsets, causes)
    w, is_known = _solutions(bound(inverse[..., rows]), defect)
    causes = blame(causes, ~is_known, NO_CONTRACTION)
    causes = blame(causes, causes == "", family.objections(p, offsets, machines))
    signs, bends = _signs(w[:, -1]), np.zeros(count, int)
    if degree > 1 and not signs[causes == ""].all():
        # Where w has no λ, the derivative of DF·w = 0 shows that λ″ is a positive multiple of that of this x.
        second = functools.reduce(operator.add, (e.term.spread(e.second(w), rows) for e in expansions))
        x, is_known = _solutions(-applied(bound(inverse[..., :rows]), second), defect)
        bends = _signs(x[:, -1]) * is_known
    unstable = family.unstable([each.slopes for each in expansions], hulls, causes == "")
    velocities, ends, residuals = w + drift, ends.reshape(2, count, n), size(residual)
    return [
        Tube(
            *(piece, causes[k], hulls[k], ends[:, k], velocities[k], int(signs[k]), int(bends[k])),
            *(*unstable[k], residuals[k], defect[k] if has_images[k] else None),
        )
        for k, piece in enumerate(pieces)
    ]

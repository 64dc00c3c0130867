"""That a map of a space with a tail has exactly one fixed point in a box X.

X is complete and convex. With a matrix Z, let T(x) have the coordinates x + Z(m(x) − x) and the tail of m(x).
By the mean value theorem, m(x) − m(y) lies in [Dm](x − y) on X, where a tail counts by its norm.
So T takes X into itself if Krawczyk's operator and the bound on the tail lie inside. If the matrix of the
sizes of [DT] has a spectral radius below 1, it has exactly one fixed point by Banach's theorem; and Z is
regular, so the fixed points are those of m.

A mean that m conserves is held at one value. Then m takes those functions to themselves, and all of this is
about its restriction to them.

If translates are solutions too, one entry u_p is held as the phase, and a shift s is the unknown in its
place. The test is then for the map that takes (u, s) to v = m(u(· + s)), with s + v_p − u_p in place of v_p.
Its fixed points are the pairs with v = u. Where the rate of v_p by s is not zero, v_p = u_p defines s as a
function of u, and the derivative of u ↦ v is the Schur complement of that rate.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from capdgen.errors import DomainError
from capdgen.maps.base import BaseMap
from capdgen.numbers import Exact, Interval, IntervalArray, array, enclose_vector, exact_vector
from capdgen.numbers.approximate import middle
from capdgen.numbers.array import concatenate
from capdgen.numbers.systems import magnitude
from capdgen.proofs.claims.evaluation import STRADDLES, Machines, images_of, jump_gauge, rigorous
from capdgen.proofs.claims.operators import rough_inverse
from capdgen.proofs.claims.surface import Gauge
from capdgen.proofs.claims.symmetries import Translation, conserved_means, has_translates, is_on_mean
from capdgen.spaces.sections import Vector

_SINGULAR = "a multiplier may be 1, as it is where solutions come in a family"
Phase = tuple[int, Exact]


class Reading(NamedTuple):
    """A box, its image, the derivative on it, and the time of arrival. They omit the entries that are set."""

    box: IntervalArray
    value: IntervalArray
    slopes: IntervalArray
    time: Interval


def is_contraction(matrix: IntervalArray) -> bool:
    """Whether the sizes of the entries take some positive vector to a smaller one."""
    sizes = magnitude(matrix)
    try:
        weights = np.linalg.solve(np.eye(len(sizes)) - sizes._hi, np.ones(len(sizes)))
        return bool((weights > 0).all() and ((sizes @ array(weights))._hi < weights).all())
    except (np.linalg.LinAlgError, DomainError, ValueError):
        return False


class Tailed:
    """A map from a space with a tail to itself, in the entries that its section and `means` leave `free`.

    `phase` is an entry and its value. A free vector has the shift in its place, which is number `slot`.
    """

    def __init__(
        self,
        m: BaseMap,
        machines: Machines,
        means: Mapping[int, Exact] | None = None,
        phase: Phase | None = None,
    ) -> None:
        self.map, self.space, self.surface = rigorous(m), m._domain, m._codomain.surface
        self._machines = machines
        if not (m._tail_derivative and self.space.has_tail and self.space == m._codomain.ambient):
            raise ValueError("m must take a space with a tail to itself, and have a derivative")
        solved = self.surface.solved if self.surface else None
        if self.surface and solved is None:
            raise ValueError("the section must be a CoordinateSection or an AffineSection")
        self.means = dict(sorted((means or {}).items()))
        if self.means and not self.means.keys() <= set(conserved_means(m)):
            raise ValueError("a mean is held that m is not proved to conserve")
        self.phase, self.held = phase, self.means | dict([phase] if phase else [])
        if not all(value.is_point for value in self.held.values()):
            raise ValueError("an entry must be held at one number")
        self.free = np.array([k != solved and k not in self.means for k in range(m.dimension)])
        self.slot = int(self.free[: phase[0]].sum()) if phase else None
        if phase and not (has_translates(m) and self.free[phase[0]]):
            raise ValueError("a phase is a free entry, for an equation with symmetry=None and without x")

    def lifted(self, box: Vector) -> Vector:
        """With the entries that are held, and the entry that the section determines."""
        given = dict(zip(np.flatnonzero(self.free).tolist(), box, strict=True)) | self.held
        box = tuple(given[k] for k in sorted(given))
        if self.surface is None:
            return box
        count = self.space.leading - 1
        return (*self.surface.lift(box[:count], 53, is_point=True), *box[count:])

    def read(self, box: IntervalArray) -> Reading:
        whole = enclose_vector(self.lifted(exact_vector(box, "a box")), 53, "a box")
        start, on, turn = whole, self.surface, None
        if self.phase:
            start, turn = Translation(self.space).image(whole, box[self.slot], self.phase[0])
            on = on if on and is_on_mean(on) else None
        if (gauge := jump_gauge(self.map, on)) and not gauge.misses(start[None])[0]:
            raise DomainError(STRADDLES)
        images = images_of(self.map, start[None], self.map._request(1, (), None), self._machines, on)
        images.check()
        value, rows = images[0].x[self.free], images[0].jacobian[self.free]
        rows = rows if turn is None else rows @ turn
        is_shift = 1.0 * (np.arange(len(box)) == self.slot)
        slopes = rows[:, self.free]
        if self.surface and self.surface.level is None:
            n, k = self.space.leading, self.surface.solved
            gradient = Gauge(self.surface, self.map).function.image(whole[:n], 1).jacobian[0]
            tilt = concatenate([gradient / gradient[k], array(np.zeros(len(whole) - n))])
            slopes = slopes - rows[:, k, None] * (tilt[self.free] * (1 - is_shift))
        if self.phase:
            value = value + is_shift * (box[self.slot] - whole[self.phase[0]])
            slopes = slopes + np.diag(is_shift)
        return Reading(box, value, slopes, images[0].time)

    def derivative(self, over: Reading) -> IntervalArray:
        """Of the map; or with a phase, of the map after the translation that makes the image keep it."""
        if self.slot is None:
            return over.slopes
        slopes, k, rest = over.slopes, self.slot, np.arange(len(over.box)) != self.slot
        rows = slopes[rest]
        result: IntervalArray = rows[:, rest] - rows[:, k, None] * (slopes[k, rest] / (slopes[k, k] - 1))
        return result

    def preconditioner(self, at: Reading) -> IntervalArray:
        try:
            return rough_inverse(np.eye(len(at.box) - 1) - at.slopes[:-1, :-1])
        except DomainError:
            raise DomainError(_SINGULAR) from None

    def operator(self, at: Reading, over: Reading) -> tuple[IntervalArray, IntervalArray]:
        """Encloses T on the second box, which must hold the first; and DT."""
        z, centre, n = self.preconditioner(at), at.box[:-1], len(at.box) - 1
        if not (at.box.subset(over.box) and at.box == middle(at.box) and at.box[-1] == 0):
            raise DomainError("the centre must be a point of the box, with no tail")
        same = np.eye(n, n + 1)
        slopes = same + z @ (over.slopes[:-1] - same)
        offsets = concatenate([over.box[:-1] - centre, over.box[-1:] * self.space.tail_ratio])
        values = centre + z @ (at.value[:-1] - centre) + slopes @ offsets
        return concatenate([values, over.value[-1:]]), concatenate([slopes, over.slopes[-1:]])

    def enclosure(self, at: Reading, over: Reading, box: Vector) -> IntervalArray:
        """Of the only fixed point in the exact box, which lies in that of `over`, and ends with ±S."""
        values, slopes = self.operator(at, over)
        if not is_contraction(slopes):
            causes = f"the box is wide, modes are too few, or {_SINGULAR}"
            raise DomainError(f"the Newton map is not provably a contraction: {causes}")
        for k, (x, side) in enumerate(zip(values, box, strict=True)):
            if not (side.lower.enclose(53).hi < x.lo and x.hi < side.upper.enclose(53).lo):
                what = "the bound on the tail" if k == len(box) - 1 else "Krawczyk's operator"
                raise DomainError(f"{what} does not come back inside the box")
        return values

"""That a map of a space with a tail has exactly one fixed point in a box X.

X is complete and convex. With a matrix Z, let T(x) have the coordinates x + Z(m(x) − x) and the tail of m(x).
By the mean value theorem, m(x) − m(y) lies in [Dm](x − y) on X, where a tail counts by its norm.
So T takes X into itself if Krawczyk's operator and the bound on the tail lie inside. If the matrix of the
sizes of [DT] has a spectral radius below 1, it has exactly one fixed point by Banach's theorem; and Z is
regular, so the fixed points are those of m.

A mean that m conserves is held at one value. Then m takes those functions to themselves, and all of this is
about its restriction to them.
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
from capdgen.proofs.claims.symmetries import conserved_means
from capdgen.spaces.sections import Vector

_SINGULAR = "a multiplier may be 1, as it is where solutions can be translated or come in another family"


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
    """A map from a space with a tail to itself, in the entries that its section and `means` leave `free`."""

    def __init__(self, m: BaseMap, machines: Machines, means: Mapping[int, Exact] | None = None) -> None:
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
        if not all(value.is_point for value in self.means.values()):
            raise ValueError("an entry must be held at one number")
        self.free = np.array([k != solved and k not in self.means for k in range(m.dimension)])

    def lifted(self, box: Vector) -> Vector:
        """With the means, and the entry that the section determines."""
        given = dict(zip(np.flatnonzero(self.free).tolist(), box, strict=True)) | self.means
        box = tuple(given[k] for k in sorted(given))
        if self.surface is None:
            return box
        count = self.space.leading - 1
        return (*self.surface.lift(box[:count], 53, is_point=True), *box[count:])

    def read(self, box: IntervalArray) -> Reading:
        whole = enclose_vector(self.lifted(exact_vector(box, "a box")), 53, "a box")
        if (gauge := jump_gauge(self.map, self.surface)) and not gauge.misses(whole[None])[0]:
            raise DomainError(STRADDLES)
        images = images_of(
            self.map, whole[None], self.map._request(1, (), None), self._machines, self.surface
        )
        images.check()
        rows = images[0].jacobian[self.free]
        slopes = rows[:, self.free]
        if self.surface and self.surface.level is None:
            n, k = self.space.leading, self.surface.solved
            gradient = Gauge(self.surface, self.map).function.image(whole[:n], 1).jacobian[0]
            tilt = concatenate([gradient / gradient[k], array(np.zeros(len(whole) - n))])
            slopes = slopes - rows[:, k, None] * tilt[self.free]
        return Reading(box, images[0].x[self.free], slopes, images[0].time)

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
            raise DomainError(
                f"the Newton map is not provably a contraction: the box is wide, or {_SINGULAR}"
            )
        for k, (x, side) in enumerate(zip(values, box, strict=True)):
            if not (side.lower.enclose(53).hi < x.lo and x.hi < side.upper.enclose(53).lo):
                what = "the bound on the tail" if k == len(box) - 1 else "Krawczyk's operator"
                raise DomainError(f"{what} does not come back inside the box")
        return values

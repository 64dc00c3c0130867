"""Covering relations between h-sets."""

from __future__ import annotations

from typing import Any

import numpy as np

from capdgen.lazy import cached_property
from capdgen.maps.base import BaseMap
from capdgen.maps.image import Images
from capdgen.numbers import IntervalArray, array, linalg
from capdgen.numbers.array import concatenate
from capdgen.proofs.claims import regions
from capdgen.proofs.claims.claim import CLAIMS, Claim, Finding, Indices, Mask
from capdgen.proofs.claims.regions import Region, RegionLike
from capdgen.sets.hset import HSet
from capdgen.store.codec import Data, entries, load_matrix, save_matrix
from capdgen.words import Style

_BODY = "the image is neither between the entry faces of M nor beyond an exit face"
_FACE = "the image of the exit set is not outside M on the side where it is needed"


def _centre(region: Region) -> IntervalArray:
    lower, upper = region.ends
    return lower / 2 + upper / 2


class Covering(Claim):
    """Write m as (f, g), its unstable and stable parts, in coordinates where N and M are unit cubes.

    With a point matrix A and the unstable coordinates p of N, it is checked that
      1. on N, f is outside the closed cube or g is inside the open one;
      2. on the exit set, f is outside the closed cube, and some entry of f has the strict sign of that of Ap.
    Now shrink g to 0, scale f by a large λ, and move it along the segment to λAp. By 1 no point meets M's
    entry set on the way, and by 2 no exit point meets M, and Ap ≠ 0. That is the homotopy of the definition.
    """

    kind = "covers"

    def __init__(self, m: BaseMap, source: RegionLike, target: RegionLike) -> None:
        for name, value in (("N", source), ("M", target)):
            if not isinstance(value, HSet):
                raise TypeError(f"{name} must be an HSet, not {type(value).__name__}")
        super().__init__(m, source, "N")
        if self.map._smoothing < 1:
            raise ValueError("a covering needs a compact map, so m must take at least the longest delay")
        self.target = Region(target, self.map, "M", target=True)
        self.exits, _ = self.domain.directions()
        self.unstable, self._stable = self.target.directions()
        self.request = self.map._request(0, (), self.target.coordinates)
        if len(self.exits) != len(self.unstable):
            raise ValueError(
                f"N has {len(self.exits)} unstable directions and M has {len(self.unstable)}; "
                "a covering needs equal numbers"
            )
        self.bound_count = len(self.unstable) + len(self._stable)
        if self.bound_count < len(self.target.axes):
            raise ValueError("M must have some width in each coordinate, apart from a section's own")
        self._model: IntervalArray | None = None

    @cached_property
    def roots(self) -> IntervalArray:
        """N, and then its exit faces in pairs, each at the exact number that the user gave."""
        rows = [self.whole]
        for k in self.exits:
            rows += [concatenate([rows[0][:k], end[k : k + 1], rows[0][k + 1 :]]) for end in self.domain.ends]
        return concatenate([row[None] for row in rows])

    @cached_property
    def free(self) -> Mask:
        free = super().free
        free[np.arange(1, len(free)), np.repeat(np.array(self.exits, int), 2)] = False
        return free

    def _adopt(self, choices: Any) -> None:
        if choices is not None and self.exits:
            self._model = array(load_matrix(choices, "the linear model"), self.map.precision)
            if self._model.shape != (len(self.exits),) * 2:
                raise ValueError("the linear model must have a row and a column for each unstable direction")

    def choices(self) -> Any:
        return None if self._model is None else save_matrix(self._model)

    @cached_property
    def _frames(self) -> tuple[IntervalArray, IntervalArray, IntervalArray]:
        """The centres of N and M in the unstable coordinates, and N's widths there."""
        lower, upper = (end[self.exits] for end in self.domain.ends)
        return _centre(self.domain)[self.exits], _centre(self.target)[self.unstable], upper - lower

    def beyond(self, x: IntervalArray) -> Mask:
        """The images that lie beyond an exit face of M."""
        outer = self.target.outer
        return np.asarray(((x._hi < outer._lo) | (outer._hi < x._lo))[:, self.unstable].any(axis=1))

    def judge(self, images: Images, boxes: IntervalArray, parts: Indices) -> Finding:
        x, (lo, hi) = images.x, self.target.inner
        between = ((lo < x._lo) & (x._hi < hi))[:, self._stable]
        on_face = parts > 0
        holds = self.beyond(x) | (between.all(axis=1) & ~on_face)
        if self._model is None:
            holds &= ~on_face
        elif on_face.any():
            start, end, sides = self._frames
            linear = (boxes[on_face][:, self.exits] - start) / sides @ self._model.T
            f = x[on_face][:, self.unstable] - end
            holds[on_face] &= (((f._lo > 0) & (linear._lo > 0)) | ((f._hi < 0) & (linear._hi < 0))).any(
                axis=1
            )
        weights = np.where(on_face, 1.0, 0.25)[:, None].repeat(len(self.unstable), axis=1)
        blame = np.hstack([weights, ~between & ~on_face[:, None]])
        return Finding(
            holds, [_FACE if part else _BODY for part in parts], x[:, self.unstable + self._stable], blame
        )

    def results(self) -> dict[str, Any]:
        if self._model is None:
            return {"degree": 1}
        # Condition 2 has shown that A is regular. The further bits keep rounding from hiding the sign.
        size = len(self._model)
        determinant = linalg.det(array(self._model, self.map.precision + 64 * size))
        return {"degree": 1 if determinant > 0 else -1 if determinant < 0 else None}

    def lines(self, style: Style) -> list[str]:
        sets = (self.domain, self.exits), (self.target, self.unstable)
        head = f"{style.math('N')} covers {style.math('M')} under {style.math('m')}, where"
        return [head, *(f"{region.words(style)}, {region.exit_words(style, axes)}" for region, axes in sets)]

    def save(self) -> Data:
        return {"kind": self.kind, "domain": self.domain.save(), "target": self.target.save()}


@CLAIMS.reads(Covering.kind)
def _load(data: Data, m: BaseMap) -> Claim:
    domain, target = entries(data, "the claim", domain=dict, target=dict)
    return Covering(m, regions.load(domain, "N", m._domain), regions.load(target, "M", m._codomain))

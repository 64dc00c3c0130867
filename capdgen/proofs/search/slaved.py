"""Finds ranges for the further modes, and a tail, for h-sets that are given in the leading modes of a PDE.

Those modes are damped, and so follow the leading ones. A set needs room for the images that land in it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from capdgen.maps.base import BaseMap
from capdgen.maps.image import Images
from capdgen.numbers import IntervalArray, array, exact_vector
from capdgen.pde.modes import Modes
from capdgen.proofs.claims.claim import Finding, Floats, Indices
from capdgen.proofs.claims.containment import MapsInto
from capdgen.proofs.claims.covering import Covering
from capdgen.proofs.claims.evaluation import rigorous
from capdgen.proofs.claims.regions import RegionLike, lifted, shape_of, surfaces_of
from capdgen.proofs.search.cutting import flattened
from capdgen.proofs.search.subdivision import Options, machines_of, prove
from capdgen.proofs.search.tails import roomy_box
from capdgen.sets.affine import AffineSet, Tripleton
from capdgen.sets.hset import HSet
from capdgen.spaces.sections import Vector

Edges = Mapping[tuple[int, int], BaseMap]
_ROUNDS = 8
_ANY = 2**200  # a range for each further mode that leaves it free


def lacks_modes(m: BaseMap, value: RegionLike) -> bool:
    """Whether the set has just the leading modes of a PDE, or all but one that a section fixes."""
    space = m._domain.ambient
    if not (isinstance(space, Modes) and space == m._codomain.ambient):
        return False
    shape, length = shape_of(value, "a set")
    if isinstance(shape, AffineSet) and shape._space.has_tail:
        return False
    is_on_level = any(surface.level is not None for surface in surfaces_of(m, target=False)[:1])
    return length == space.leading or (is_on_level and length == space.leading - 1)


class _Growing:
    """An h-set whose further entries grow until they hold all that they are shown."""

    def __init__(self, hset: HSet, m: BaseMap) -> None:
        self._hset, self._space, self._shape = hset, m._domain.ambient, hset.shape
        if (length := shape_of(hset, "a set")[1]) < self._space.leading:
            shape = hset.shape
            shape = shape if isinstance(shape, AffineSet) else Tripleton([0] * length, np.eye(length), shape)
            self._shape = lifted(shape, surfaces_of(m, target=False)[0], 53)
        self.count = self._space.dimension - self._space.leading
        self.move_to(array(np.zeros(self.count)))

    def _with(self, further: Vector) -> HSet:
        shape = self._shape
        whole = self._space.shaped(shape, further) if isinstance(shape, AffineSet) else (*shape, *further)
        return HSet.from_set(whole, self._hset.unstable)

    def move_to(self, values: IntervalArray) -> None:
        self._seen = values
        self._further = self._space.bounded(roomy_box(array(values._mid()), values))
        self.hset = self._with(self._further)

    def hold(self, values: IntervalArray) -> bool:
        """Returns whether it had to grow."""
        if values.subset(self._seen + (array(list(self._further)) - self._seen._mid()) / 4):
            return False
        self.move_to(values | self._seen)
        return True

    @property
    def centre(self) -> Floats:
        shape = self.hset.shape
        return np.asarray((shape.hull() if isinstance(shape, AffineSet) else array(list(shape)))._mid())

    @property
    def free(self) -> HSet:
        return self._with(exact_vector([(-_ANY, _ANY)] * self.count, "the further modes"))


class _Survey(Covering):
    """A covering that notes the hull of the images that may land in the target."""

    landed: IntervalArray | None = None

    def judge(self, images: Images, boxes: IntervalArray, parts: Indices) -> Finding:
        finding = super().judge(images, boxes, parts)
        x = images.x[finding.holds & ~self.beyond(images.x)]
        if len(x):
            hull = IntervalArray._of(x._lo.min(axis=0), x._hi.max(axis=0), x.precision)
            self.landed = hull if self.landed is None else hull | self.landed
        return finding


class _Completion:
    def __init__(self, hsets: Sequence[HSet], maps: Edges, options: Options) -> None:
        self._given, self._options = hsets, options | Options(checkpoint=None)
        readers = {pair[end]: m for end in (0, 1) for pair, m in maps.items()}  # at best one that leads to it
        self._growing = {k: _Growing(hsets[k], m) for k, m in readers.items() if lacks_modes(m, hsets[k])}
        self.is_needed = bool(self._growing)

    @property
    def hsets(self) -> list[HSet]:
        return [self._growing[k].hset if k in self._growing else hset for k, hset in enumerate(self._given)]

    def guess(self, maps: Edges) -> None:
        """Each set takes the further modes of the nearest image of a centre."""
        hsets, images = self.hsets, {}
        for (i, j), m in maps.items():
            if (i, id(m)) not in images:
                claim = MapsInto(m, hsets[i], hsets[j], False)
                claim.machines = machines_of(self._options)
                found = claim.images(flattened(claim.roots, claim.free), m._request(0, (), None))
                images[i, id(m)] = None if found.failed.any() else found.x._mid()[0]
        for k, own in self._growing.items():
            near = [x for (i, j), m in maps.items() if j == k and (x := images[i, id(m)]) is not None]
            if near:
                nearest = near[np.argmin(abs(np.array(near) - own.centre)[:, : -own.count].max(axis=1))]
                own.move_to(array(np.append(nearest[-own.count : -1], 0)))

    def grow(self, maps: Edges) -> None:
        """Covers each target in its leading modes alone, and then again from the sets that have grown."""
        edges = {(i, j): m for (i, j), m in maps.items() if j in self._growing}
        due = set(edges)
        for _ in range(_ROUNDS):
            for (i, j), m in list(edges.items()):
                if (i, j) not in due:
                    continue
                due.remove((i, j))
                target = self._growing[j]
                survey = _Survey(m, self.hsets[i], target.free)
                if not prove(survey, self._options, survey=False):
                    del edges[i, j]
                if survey.landed is not None and target.hold(survey.landed[-target.count :]):
                    due |= {pair for pair in edges if pair[0] == j}


def completed(
    hsets: Sequence[HSet],
    maps: Edges,
    options: Options,
    choose: Callable[[list[HSet]], Iterable[tuple[int, int]]] | None = None,
) -> Sequence[HSet]:
    """For coverings along the edges, or along those that `choose` picks for a first guess at the sets."""
    completion = _Completion(hsets, maps, options)
    if not completion.is_needed:
        return hsets
    completion.guess(maps)
    completion.grow(maps if choose is None else {pair: maps[pair] for pair in choose(completion.hsets)})
    return completion.hsets


def completed_pair(
    m: BaseMap, source: RegionLike, target: RegionLike, options: Options
) -> tuple[RegionLike, RegionLike]:
    """Only a set that is its own target. Separate calls would each complete a set in their own way."""
    m = rigorous(m)
    if not (lacks_modes(m, source) and lacks_modes(m, target)):
        return source, target
    own, other = (
        x if isinstance(x, HSet) else HSet.from_set(shape_of(x, "a set")[0], 0) for x in (source, target)
    )
    if own != other:
        raise ValueError(
            "a set in the leading modes alone is completed only if it is its own target, or by "
            "symbolic_dynamics; otherwise give its further modes and its tail with solver.set(...)"
        )
    (whole,) = completed([own], {(0, 0): m}, options)
    return (whole, whole) if isinstance(source, HSet) else (whole.shape, whole.shape)

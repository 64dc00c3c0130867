"""The sets that claims speak of: boxes, affine sets and h-sets, in space or on a section."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from capdgen.errors import DomainError
from capdgen.hints import VectorLike
from capdgen.lazy import cached_property
from capdgen.maps.base import BaseMap
from capdgen.numbers import IntervalArray, array, enclose_vector, exact_vector, linalg
from capdgen.numbers.array import concatenate
from capdgen.proofs.claims.surface import Gauge
from capdgen.sets.affine import AffineBatch, AffineSet, Tripleton
from capdgen.sets.hset import HSet
from capdgen.sets.polynomial import PolynomialSet
from capdgen.spaces.sections import ONE, ZERO, Vector
from capdgen.spaces.space import Space, Surface
from capdgen.store.codec import Data, entries, load_matrix, load_vector, save_matrix, save_vector
from capdgen.words import Style

RegionLike: TypeAlias = VectorLike | AffineSet | HSet | PolynomialSet


def _identity(size: int) -> list[Vector]:
    return [tuple(ONE if i == j else ZERO for j in range(size)) for i in range(size)]


def shape_of(value: RegionLike, name: str) -> tuple[AffineSet | Vector, int]:
    """The set without its exits, and the length of its points."""
    shape = value.shape if isinstance(value, HSet | PolynomialSet) else value
    if isinstance(shape, AffineSet):
        return shape, shape._space.dimension
    box = exact_vector(shape, name)
    return box, len(box)


def surfaces_of(m: BaseMap, *, target: bool) -> list[Surface]:
    """Those on which a set may be meant to lie. The first is the one to which the map returns."""
    last = m._codomain.surface
    found = [last] if target else [last if last and last.ambient == m._domain else None, m._jump]
    return list(dict.fromkeys(filter(None, found)))


def lifted(shape: AffineSet, surface: Surface, bits: int) -> AffineSet:
    """The set on a flat surface, from its entries other than the solved one."""
    columns = [surface.lift(column, bits, is_point=False) for column in zip(*shape.basis, strict=True)]
    basis = [list(row) for row in zip(*columns, strict=True)]
    return type(shape)(surface.lift(shape.center, bits, is_point=True), basis, shape.box)


class Region:
    """A user's set as the domain or the target of a map.

    It is `box`, or `frame` applied to it. `axes` are the entries of the box that serve as coordinates: all
    but a section's own. A set with one entry fewer than a flat section's space is lifted onto the section.
    """

    def __init__(self, value: RegionLike, m: BaseMap, name: str, *, target: bool = False) -> None:
        self.name, self.map = name, m
        self.space: Space = (m._codomain if target else m._domain).ambient
        self.variables = m._outputs if target else m._variables
        self.unstable = value.unstable if isinstance(value, HSet) else None
        surfaces, size = surfaces_of(m, target=target), self.space.dimension
        self.surface = surface = surfaces[0] if surfaces else None
        self.lifted = self.on_section = False
        self._inserted: int | None = None

        shape, length = shape_of(value, name)
        self.given = shape
        if surface and surface.solved is not None and length == size - 1 > 0 and not self.space.has_tail:
            shape = self._lift(shape, surface)
            self.lifted = self.on_section = True
        elif isinstance(shape, AffineSet) and (shape._space.has_tail or self.space.has_tail):
            self.space.require(shape._space)
        elif length != size:
            raise ValueError(f"{name} must have {size} {'entry' if size == 1 else 'entries'}, not {length}")
        self.frame = shape if isinstance(shape, AffineSet) else None
        self.box = shape.box + shape._tail if isinstance(shape, AffineSet) else self.space.bounded(shape)
        self.axes = list(range(len(self.box)))
        for candidate in surfaces:
            self._settle_on(candidate)
            if self.on_section:
                self.surface = candidate
                break

    def _lift(self, shape: AffineSet | Vector, surface: Surface) -> AffineSet | Vector:
        bits = self.map._arithmetic.working_bits
        if not isinstance(shape, AffineSet):
            if surface.level is not None:
                self._inserted = surface.solved
                return surface.lift(shape, bits, is_point=True)
            shape = Tripleton([0] * len(shape), _identity(len(shape)), shape)
        return lifted(shape, surface, bits)

    def _settle_on(self, surface: Surface) -> None:
        """Finds out whether the set lies on the section. A rounded level is replaced by the level itself."""
        frame, k, bits = self.frame, surface.solved, self.map.precision
        if frame is not None:
            self.on_section |= surface.contains(frame.center, list(zip(*frame.basis, strict=True)), bits)
            if self.on_section and k is not None and surface.level is not None:
                self.frame = frame._centred_at((*frame.center[:k], surface.level, *frame.center[k + 1 :]))
        elif k is not None and surface.level is not None:
            if surface.is_level(self.box[k], bits):
                self.box, self.on_section = (*self.box[:k], surface.level, *self.box[k + 1 :]), True
                self.axes.remove(k)
        else:
            wide = [
                u for u, entry in zip(_identity(len(self.box)), self.box, strict=True) if not entry.is_point
            ]
            outer = enclose_vector(self.box, bits, self.name)
            self.on_section = surface.contains(self.box, wide, bits) or Gauge(surface, self.map).vanishes_on(
                outer
            )

    @property
    def cuttable(self) -> list[int]:
        """The axes with some width. The bound on a tail is no coordinate, and stays whole."""
        last = len(self.box) - self.space.has_tail
        return [k for k in self.axes if k < last and not self.box[k].is_point]

    def directions(self) -> tuple[list[int], list[int]]:
        """The unstable and the stable entries of an h-set's box."""
        return self._directions

    @cached_property
    def _directions(self) -> tuple[list[int], list[int]]:
        if self.unstable is None:
            raise TypeError(f"{self.name} must be an HSet")
        wide = [k for k in self.axes if not self.box[k].is_point]
        if isinstance(self.unstable, int):
            chosen, count = self.cuttable[: self.unstable], self.unstable
        else:
            shifted = [k + (self._inserted is not None and k >= self._inserted) for k in self.unstable]
            chosen, count = [k for k in shifted if k in self.cuttable], len(shifted)
        if len(chosen) < count:
            tail = ", and not be the bound on a tail" * self.space.has_tail
            raise ValueError(f"the unstable directions of {self.name} must lie along the section{tail}")
        if any(self.inner[0][k] >= self.inner[1][k] for k in wide):
            raise ValueError(f"{self.name} is too thin for an h-set at {self.map.precision} bits")
        if self.frame is not None:
            basis = self.basis[:, [k for k in wide if k < len(self.frame.box)]]
            if basis.size and not linalg.is_positive_definite(basis.T @ basis):
                self.coordinates  # noqa: B018, a sharper test that raises
        return chosen, [k for k in wide if k not in chosen]

    @cached_property
    def outer(self) -> IntervalArray:
        """The box, rounded outward."""
        return enclose_vector(self.box, self.map.precision, self.name)

    @cached_property
    def ends(self) -> tuple[IntervalArray, IntervalArray]:
        """Enclosures of the box's exact lower and upper ends."""
        bits = self.map.precision
        lower, upper = ([getattr(entry, end) for entry in self.box] for end in ("lower", "upper"))
        return enclose_vector(lower, bits, self.name), enclose_vector(upper, bits, self.name)

    @property
    def inner(self) -> tuple[Any, Any]:
        """The ends of the box, rounded inward. They may cross."""
        return self.ends[0]._hi, self.ends[1]._lo

    @cached_property
    def basis(self) -> IntervalArray:
        assert self.frame is not None
        return array([list(row) for row in self.frame.basis], self.map.precision)

    @cached_property
    def coordinates(self) -> tuple[Any, Any] | None:
        """(origin, A) such that a value y of the map lies in the set just if A·(y − origin) lies in the box.

        On a flat section both y and the set are graphs over the coordinates other than the solved one.
        """
        if self.frame is None:
            return None
        rows = np.arange(self.space.leading)
        if self.on_section and self.surface and self.surface.solved is not None:
            rows = np.delete(rows, self.surface.solved)
        if len(rows) != len(self.frame.box):
            raise ValueError(
                f"{self.name} must have a square basis, or one column fewer and lie exactly on a flat "
                "section; leave out the coordinate that the section determines to have it filled in"
            )
        try:
            return self.frame.center, linalg.inv(self.basis[rows]) @ np.eye(self.space.leading)[rows]
        except DomainError:
            raise ValueError(f"the basis of {self.name} cannot be proved regular") from None

    def hulls(self, boxes: IntervalArray) -> IntervalArray:
        """Boxes in space around the pieces with these coordinates. Further columns are left out."""
        own: IntervalArray = boxes[:, : len(self.box)]
        if self.frame is None:
            return own
        center, count = enclose_vector(self.frame.center, self.map.precision, "center"), len(self.frame.box)
        return concatenate([center + own[:, :count] @ self.basis.T, own[:, count:]], 1)

    def sets(self, boxes: IntervalArray) -> IntervalArray | AffineBatch:
        """The pieces with these coordinates, as `images` takes them. Further columns are left out."""
        own: IntervalArray = boxes[:, : len(self.box)]
        return own if self.frame is None else AffineBatch(self.frame, own)

    @property
    def linear_key(self) -> object:
        """Equal for two regions only if their coordinates differ by a shift."""
        surface = self.surface
        depends = (
            surface and self.on_section and (not surface.is_sharp or (self.lifted and surface.level is None))
        )
        return self.space, self.frame and self.frame.basis, surface if depends else None

    @property
    def key(self) -> object:
        """Equal for two regions only if they are the same set in the same coordinates."""
        return self.linear_key, self.frame and self.frame.center, self.box

    def save(self) -> Data:
        shape = self.given if self.lifted else self.frame or self.box
        data: Data = {"box": save_vector(shape.box if isinstance(shape, AffineSet) else shape)}
        if isinstance(shape, AffineSet):
            data |= {"center": save_vector(shape.center), "basis": save_matrix(shape.basis)}
            data |= {"tail": save_vector(shape._tail)} if shape._tail else {}
        if self.unstable is not None:
            data["unstable"] = self.unstable if isinstance(self.unstable, int) else list(self.unstable)
        return data

    def words(self, style: Style, name: str | None = None) -> str:
        shape = self.box if self.frame is None else self.given if self.lifted else self.frame
        if isinstance(shape, AffineSet):
            text = style.math(
                "{} + {}·{}", style.vector(shape.center), style.matrix(shape.basis), style.vector(shape.box)
            )
            text += f", followed by {style.math('{}', style.vector(shape._tail))}" * bool(shape._tail)
        else:
            text = style.math("{}", style.vector(shape))
        if self.surface and self.on_section:
            if self.frame is not None and self.lifted and self.surface.solved is not None:
                solved = style.name(self.surface.function.variables[self.surface.solved])
                text += f", with {style.math('{}', solved)} taken from {self.section_words(style)}"
            if not self.surface.is_sharp:
                text = f"the part on {self.section_words(style)} of {text}"
        return f"{style.math('{} =', style.name(name or self.name))} {text}"

    def section_words(self, style: Style) -> str:
        """A composition may have several sections."""
        assert self.surface is not None
        return "the section" + f" {self.surface.equation(style)}" * (len(self.map._legs) > 1)

    def exit_words(self, style: Style, axes: list[int]) -> str:
        named = self.frame is None and self.variables
        names = [style.math("{}", style.name(self.variables[k])) if named else f"entry {k}" for k in axes]
        return f"unstable in {', '.join(names) or 'no direction'}"


def load(data: object, name: str, space: Space) -> RegionLike:
    """The set that `Region.save` stored, as a user would give it."""
    kinds = {"box": list, "center": list | None, "basis": list | None, "tail": list | None}
    optional = dict.fromkeys(["center", "basis", "tail", "unstable"])
    box, center, basis, tail, unstable = entries(data, name, optional, **kinds, unstable=int | list | None)
    shape: AffineSet | Vector = load_vector(box, name)
    if (center, basis, tail) != (None, None, None):
        shape = Tripleton(load_vector(center, name), load_matrix(basis, name), load_vector(box, name))
        shape = shape if tail is None else space.ambient.shaped(shape, load_vector(tail, name))
    return shape if unstable is None else HSet.from_set(shape, unstable)

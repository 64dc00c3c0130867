"""`verify` and `maps_into`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from capdgen.dynamics import Image, Images
from capdgen.errors import DomainError, IntegrationError
from capdgen.numbers import IntervalArray, reals
from capdgen.numbers.array import concatenate
from capdgen.proofs import maps
from capdgen.proofs.claim import Claim, Finding, Indices
from capdgen.proofs.fingerprint import fingerprint
from capdgen.proofs.proof import Proof
from capdgen.proofs.regions import Region
from capdgen.proofs.subdivision import Options, prove

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _domain_words(claim: Claim) -> str:
    return "box ∩ section" if claim.clipped else "box"


class Predicate(Claim):
    kind = "verify"

    def __init__(self, m: Any, box: Any, predicate: Any, request: tuple[Any, ...], on_section: bool) -> None:
        super().__init__(m, box, "box", on_section)
        if not callable(predicate):
            raise TypeError(f"predicate must be a function of an image, not {type(predicate).__name__}")
        self._predicate = predicate
        self._request = read = self.map._request(*request)
        self.derivatives, self.wrt, self.coordinates = read.degree, self.map._names(read.wrt), request[2]
        columns = 1 + (self.map.dimension + len(read.wrt) if read.degree else 0)
        self.bound_count = (read.shown or maps.outputs(self.map)) * columns + 1

    def _ask(self, image: Image) -> str:
        """Why the predicate does not hold, or ""."""
        try:
            answer = self._predicate(image)
        except (DomainError, IntegrationError) as error:
            return f"the predicate fails on the image: {error}"
        if not isinstance(answer, bool | np.bool_):
            raise TypeError(f"the predicate must return True or False, not {type(answer).__name__}")
        return "" if answer else "the predicate is not true of the image"

    def judge(self, images: Images, boxes: IntervalArray, parts: Indices) -> Finding:
        count = len(images)
        causes = np.array([self._ask(Image(images, k)) for k in range(count)], object)
        bounds = [images.x, images.time[:, None]]
        if self.derivatives:
            bounds.append(images.jacobian.reshape(count, -1))
        return Finding(causes == "", causes, concatenate(bounds, axis=1))

    def statement(self) -> str:
        return f"the predicate holds for m on each piece of {_domain_words(self)}, where\n  {self.domain}"

    def save(self) -> dict[str, Any]:
        cells = self._request.coordinates
        return {
            "kind": self.kind,
            "domain": self.domain.save(),
            "on_section": self.clipped,
            "derivatives": self.derivatives,
            "wrt": list(self.wrt),
            "coordinates": None if cells is None else maps.save_vector(self.map._arithmetic.intervals(cells)),
        }

    def choices(self) -> str:
        return fingerprint(self._predicate)


class Inclusion(Claim):
    kind = "maps_into"

    def __init__(self, m: Any, box: Any, target: Any, on_section: bool) -> None:
        super().__init__(m, box, "box", on_section)
        self.target = region = Region(target, self.map, "target", target=True)
        self.coordinates, self._axes = region.coordinates, list(region.axes)
        surface = region.surface
        if surface and surface.level is not None and region.frame is None and surface.pivot in self._axes:
            level, side = surface.level, region.box[surface.pivot]
            if reals.less(side._lo, level._lo, True) and reals.less(level._hi, side._hi, True):
                self._axes.remove(surface.pivot)
        self.bound_count = len(self._axes)

    def judge(self, images: Images, boxes: IntervalArray, parts: Indices) -> Finding:
        x, (lo, hi) = images.x[:, self._axes], self.target.inner
        inside = (lo[self._axes] <= x._lo) & (x._hi <= hi[self._axes])
        return Finding(inside.all(axis=1), "the image is not inside the target", x, ~inside)

    def statement(self) -> str:
        return f"m({_domain_words(self)}) ⊂ target, where\n  {self.domain}\n  {self.target}"

    def save(self) -> dict[str, Any]:
        sets = {"domain": self.domain.save(), "target": self.target.save()}
        return {"kind": self.kind, **sets, "on_section": self.clipped}


def verify(
    m: Any,
    box: Any,
    predicate: Callable[[Image], Any],
    derivatives: int = 0,
    *,
    wrt: Any = (),
    coordinates: Any = None,
    on_section: bool = False,
    **options: Unpack[Options],
) -> Proof:
    """Proves that `predicate(image)` is True on every piece of some subdivision of a box or an affine set.

    The predicate should say something of every point, as `image.x[0] < 1` does and `not image.x[0] > 1`
    does not. With `on_section=True` the claim is about the points of the box that lie on the section.
    """
    return prove(Predicate(m, box, predicate, (derivatives, wrt, coordinates), on_section), options)


def maps_into(
    m: Any, box: Any, target: Any, *, on_section: bool = False, **options: Unpack[Options]
) -> Proof:
    """Proves that m is defined on the box and takes it into the closed target, for the exact numbers given.

    Either may also be an affine set or an h-set. With `on_section=True` the claim is about the points of
    the box that lie on the section.
    """
    return prove(Inclusion(m, box, target, on_section), options)

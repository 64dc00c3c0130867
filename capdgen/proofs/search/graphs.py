"""Finds and proves the premises of a graph of coverings."""

from __future__ import annotations

import itertools
from collections import abc
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from capdgen import arguments
from capdgen.arguments import exact_matrix
from capdgen.hints import MatrixLike
from capdgen.maps.base import BaseMap
from capdgen.numbers import IntervalArray, array
from capdgen.proofs.claims.claim import Claim
from capdgen.proofs.claims.cones import Cones
from capdgen.proofs.claims.containment import Miss
from capdgen.proofs.claims.covering import Covering
from capdgen.proofs.claims.evaluation import rigorous
from capdgen.proofs.claims.regions import Region, surfaces_of
from capdgen.proofs.proof import Proof
from capdgen.proofs.search import charts
from capdgen.proofs.search.checkpoint import Shelf
from capdgen.proofs.search.cutting import flattened
from capdgen.proofs.search.forms import fitted_forms
from capdgen.proofs.search.slaved import completed
from capdgen.proofs.search.subdivision import Options, machines_of, prove
from capdgen.proofs.theorems.symbolic import Edge, Form, Graph, negated
from capdgen.sets.hset import HSet
from capdgen.spaces.space import Surface

Pair = tuple[int, int]
EdgeMaps = abc.Mapping[Pair, BaseMap]
_MISS_PIECES = 2000


def _read_edges(maps: object, count: int, name: str) -> dict[Pair, BaseMap]:
    if not isinstance(maps, abc.Mapping):
        raise TypeError(
            f"{name} must be a dict with a map for each pair of indices, not {type(maps).__name__}"
        )
    edges = {}
    for pair, m in maps.items():
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise TypeError(f"each key of {name} must be a pair of indices of h-sets, not {pair!r}")
        i, j = (arguments.whole(k, f"an index in {name}", 0, count - 1) for k in pair)
        edges[i, j] = rigorous(m)
    return edges


def _in_charts(
    maps: dict[tuple[int, int, bool], BaseMap], hsets: Sequence[HSet]
) -> dict[tuple[int, int, bool], BaseMap]:
    """The keys give the sets from and to which each map goes.

    A short set lies on the section that leads to it. It gets a chart if that section is curved, or if some
    map would take it to lie on another.
    """
    homes: dict[int, Surface] = {}
    for (_, j, _), m in maps.items():
        if (surface := m._codomain.surface) and charts.is_short(hsets[j], surface):
            homes.setdefault(j, surface)
    needed = {j: surface for j, surface in homes.items() if surface.solved is None}
    for (i, _, _), m in maps.items():
        own = next((s for s in surfaces_of(m, target=False)[:1] if charts.is_short(hsets[i], s)), None)
        if i in homes and homes[i].dimension == m.dimension and own != homes[i]:
            needed[i] = homes[i]
        elif own and own.solved is None:
            needed[i] = own
    made: dict[object, BaseMap] = {}
    for (i, j, back), m in list(maps.items()):
        start = needed.get(i) if i in needed and needed[i].dimension == m.dimension else None
        end = m._codomain.surface if j in needed and m._codomain.dimension == needed[j].dimension else None
        if (id(m), start, end) not in made:
            made[id(m), start, end] = charts.between(m, start, end)
        maps[i, j, back] = made[id(m), start, end]
    return maps


def _plausible(m: BaseMap, hsets: Sequence[HSet], options: Options) -> Iterator[Pair]:
    """The pairs for which the centres of opposite exit faces land beyond different exit faces."""
    targets = [Region(hset, m, f"N{k}", target=True) for k, hset in enumerate(hsets)]
    for i, hset in enumerate(hsets):
        claim = Covering(m, hset, hset)
        claim.machines, first = machines_of(options), int(bool(claim.exits))
        images = claim.images(flattened(claim.roots[first:], claim.free[first:]), m._request(0, (), None))
        for j, target in enumerate([] if images.failed.any() else targets):
            x, (unstable, _), n = images.x, target.directions(), target.space.leading
            if len(unstable) != len(claim.exits):
                continue
            if target.coordinates is not None and max(unstable, default=0) < len(target.coordinates[1]):
                x = (x[:, :n] - array(list(target.coordinates[0]))) @ target.coordinates[1].T
            elif target.coordinates is not None:
                yield i, j
                continue
            middle, outer = x._mid()[:, unstable], target.outer[unstable]
            sides = (middle > outer._hi).astype(int) - (middle < outer._lo).astype(int)
            if not unstable or (sides.any(axis=1).all() and (sides[::2] != sides[1::2]).any(axis=1).all()):
                yield i, j


def _read_forms(cones: Any, count: int) -> list[Form]:
    """One matrix for all sets, or a list of them."""
    try:
        is_list = not isinstance(cones, str) and isinstance(
            cones[0][0], list | tuple | np.ndarray | IntervalArray
        )
    except (TypeError, LookupError):
        is_list = False
    if not is_list:
        return [exact_matrix(cones, "cones")] * count
    if len(cones) != count:
        raise ValueError(f"cones must be one matrix, or one for each of the {count} h-sets, not {len(cones)}")
    return [exact_matrix(form, f"cones[{k}]") for k, form in enumerate(cones)]


class _Premises:
    def __init__(self, hsets: Sequence[HSet], options: Options) -> None:
        self.hsets, self.options = hsets, options
        self.proofs: list[Proof] = []
        self._cones: dict[object, int] = {}

    def add(self, claim: Claim, *, needed: bool, **limits: Any) -> int | None:
        proof = prove(claim, self.options | Options(**limits), survey=needed)  # type: ignore[typeddict-item]
        if not (proof or needed):
            return None
        self.proofs.append(proof)
        return len(self.proofs) - 1

    def ends(self, i: int, j: int, is_back: bool) -> tuple[HSet, HSet]:
        return (
            (self.hsets[i]._transposed(), self.hsets[j]._transposed())
            if is_back
            else (self.hsets[i], self.hsets[j])
        )

    def cones(self, m: BaseMap, i: int, j: int, is_back: bool, forms: list[Form]) -> int | None:
        """Edges share a proof if their targets differ only by a shift."""
        q, r = (negated(forms[k]) if is_back else forms[k] for k in (i, j))
        source, target = self.ends(i, j, is_back)
        claim = Cones(m, source, q, target, r, True)
        key = id(m), i, q, r, claim.target.linear_key, tuple(claim.target.axes)
        if key not in self._cones and (index := self.add(claim, needed=True)) is not None:
            self._cones[key] = index
        return self._cones[key]


def find_graph(
    m: BaseMap | EdgeMaps,
    hsets: Sequence[HSet],
    cones: MatrixLike | Sequence[MatrixLike] | bool | None,
    back: EdgeMaps | None,
    options: Options,
) -> Proof:
    if not (isinstance(hsets, list | tuple) and hsets and all(isinstance(hset, HSet) for hset in hsets)):
        raise TypeError("hsets must be a list of one or more HSets")
    machines, count, is_given = machines_of(options), len(hsets), isinstance(m, abc.Mapping)
    forms = None if cones is None or isinstance(cones, bool) else _read_forms(cones, count)
    if options.get("checkpoint") is not None:
        options = options | Options(checkpoint=Shelf(options["checkpoint"]))
    backward = _read_edges({} if back is None else back, count, "back")
    if isinstance(m, abc.Mapping):
        forward = _read_edges(m, count, "m")
        hsets = completed(hsets, forward, options)
    else:
        one = rigorous(m)
        every = {(i, j): one for i in range(count) for j in range(count)}
        hsets = completed(hsets, every, options, lambda guesses: _plausible(one, guesses, options))
        m = charts.charted(m, hsets[0], hsets[0])
        forward = {pair: m for pair in _plausible(m, hsets, options) if pair not in backward}
    if both := set(forward) & set(backward):
        raise ValueError(f"the edge {min(both)} is given both forward and backward")
    maps = {(i, j, False): f for (i, j), f in forward.items()} | {
        (j, i, True): g for (i, j), g in backward.items()
    }
    maps = _in_charts(maps, hsets)

    premises = _Premises(hsets, options)
    found = {
        key: premises.add(Covering(f, *premises.ends(*key)), needed=is_given or key[2])
        for key, f in maps.items()
    }
    covered = {key: index for key, index in found.items() if index is not None}
    if cones is True and covered:
        forms = fitted_forms({key: maps[key] for key in covered}, hsets, machines)
    edges = []
    for (i, j, is_back), index in covered.items():
        cone = premises.cones(maps[i, j, is_back], i, j, is_back, forms) if forms else None
        edges.append(Edge(*((j, i) if is_back else (i, j)), is_back, index, cone))
    misses = []
    if forms and isinstance(m, BaseMap) and all(premises.proofs):
        pairs = {(edge.source, edge.target) for edge in edges}
        for i, j in itertools.product(sorted({k for pair in pairs for k in pair}), repeat=2):
            if (i, j) not in pairs:
                miss = premises.add(Miss(m, hsets[i], hsets[j]), needed=False, max_pieces=_MISS_PIECES)
                misses += [] if miss is None else [miss]
    return Graph(count, edges, misses, premises.proofs, m if isinstance(m, BaseMap) else None).proof()

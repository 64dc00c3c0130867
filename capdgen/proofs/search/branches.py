"""Finds a curve of solutions over a range of the parameter, and points on it."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from capdgen.numbers import Interval, IntervalArray, array, fpu
from capdgen.numbers.approximate import middle
from capdgen.numbers.array import concatenate
from capdgen.numbers.rounding import DOUBLE
from capdgen.proofs.claims.curves import series, tubes
from capdgen.proofs.claims.curves.families import Family
from capdgen.proofs.claims.evaluation import FAILURES, Machines
from capdgen.proofs.claims.operators import rough_inverse
from capdgen.proofs.search.branch_checkpoint import Keeper
from capdgen.proofs.search.following import Follower, Spot
from capdgen.proofs.search.progress import bar
from capdgen.proofs.search.starts import Start, first_spot, in_stages
from capdgen.proofs.search.tubes import Filler
from capdgen.proofs.theorems.branches import Curve, Demand, Slice


class Found(NamedTuple):
    """The proved curve, the number of its node at the start, and where and why it stops."""

    family: Family
    curve: Curve | None
    anchor: int
    stops: list[tuple[IntervalArray, str]]


def _degree(family: Family) -> int:
    """Jets of a flow cost far more than the rest of a test, and those of a formula far less."""
    variables = max(term.map.dimension for term in family.terms)
    if any(term.map._takes_time for term in family.terms):
        return 2 if variables <= 10 else 1
    return 3 if variables <= 8 else 2 if variables <= 40 else 1


def _halves(
    follower: Follower, origin: Spot, lo: float, hi: float, width: float
) -> list[tuple[list[Spot], str]]:
    """Backward and forward. If both leave at one end, either may come back after a turn beyond it."""
    starts = origin.reversed(), origin
    halves = [follower.follow(origin, lo, hi, width)]
    is_loop = bool(halves[0][0]) and halves[0][0][-1] is origin
    halves.insert(0, ([], "") if is_loop else follower.follow(starts[0], lo, hi, width))
    values = [origin.point[-1], *(spot.point[-1] for path, _ in halves for spot in path)]
    if math.isinf(hi - lo) or (min(values) <= lo and max(values) >= hi):
        return halves
    limits = (lo, hi + width) if max(values) >= hi else (lo - width, hi)
    for k, (path, cause) in enumerate(halves):
        if not cause and not is_loop:
            more, cause = follower.follow((path or [starts[k]])[-1], *limits, width)
            if (
                more
                and not cause
                and more[-1].point[-1] not in {*limits} - {lo, hi}
                and lo <= more[-1].point[-1] <= hi
            ):
                halves[k] = path + more, ""
                break
    return halves


def _path(start: Start, lo: float, hi: float, width: float) -> tuple[list[Spot], Spot, list[str]]:
    """The spots in order, the one at the start, and the cause at each end if it has stopped early."""
    follower = Follower(start.family, Machines(1))
    origin = first_spot(follower, start, width)
    if math.isinf(hi - lo):
        halves = [follower.follow(spot, lo, hi, width) for spot in (origin.reversed(), origin)]
    else:
        halves = _halves(follower, origin, lo, hi, width)
    back, forth = [spot.reversed() for spot in reversed(halves[0][0])], halves[1][0]
    return [*back, origin, *(spot._replace() for spot in forth)], origin, [cause for _, cause in halves]


def find_curve(
    start: Start, demand: Demand, machines: Machines, progress: bool | None, most: int, checkpoint: object
) -> Found:
    """It raises a DomainError if there is no start."""
    lo = -math.inf if demand.lo is None else float(demand.lo.enclose(DOUBLE).lo)
    hi = math.inf if demand.hi is None else float(demand.hi.enclose(DOUBLE).hi)
    if demand.through:
        given = demand.through[-1].enclose(DOUBLE)
        lo, hi = min(lo, math.nextafter(given.lo, -math.inf)), max(hi, math.nextafter(given.hi, math.inf))
    known = [x for x in (lo, hi, float(start.point[-1])) if math.isfinite(x)]
    width, done = max(known) - min(known), [0.0]
    if width <= 1e-9 * abs(known[0]):
        width = abs(known[0]) * (0.1 if math.isinf(hi - lo) else 1e-9) or 1.0
    with fpu.nearest(), bar(progress, "branch") as advance:

        def on_round(share: float) -> None:
            advance(max(0.0, share - done[0]), f"{filler.tests} tubes tried")
            done[0] = max(done[0], share)
            if keeper:
                keeper.write(filler)

        path, origin, causes = _path(start, lo, hi, width)
        with contextlib.suppress(*FAILURES):
            if staged := in_stages(start, path, origin):
                finer = _path(staged, lo, hi, width)
                if sum(map(bool, finer[2])) <= sum(map(bool, causes)):
                    start, (path, origin, causes) = staged, finer
        filler = Filler(Follower(start.family, machines), path, origin, _degree(start.family), most)
        keeper = None if checkpoint is None else Keeper(checkpoint, filler, path)
        filler.fill(on_round)
        if keeper:
            keeper.write(filler, is_last=True)
        links, gaps = filler.proved()
        links = filler.polish(links, width)
    stops = [(series.thin(gap.a.point) | gap.b.point, gap.cause) for gap in gaps]
    ends = [links[0].a, links[-1].b] if links else [origin, origin]
    stops += [
        (series.thin(spot.point), cause)
        for spot, end, cause in zip((path[0], path[-1]), ends, causes, strict=True)
        if cause and np.array_equal(spot.point, end.point)
    ]
    values = [spot.point[-1] for spot in path]
    if not stops and math.isfinite(hi - lo) and not min(values) <= lo < hi <= max(values):
        turn = path[int(np.argmax(values) if max(values) < hi else np.argmin(values))]
        stops.append((series.thin(turn.point), "it turns back, and both halves leave at the other end"))
    anchor = next((k for k, link in enumerate(links) if link.a is filler.origin), len(links))
    return Found(
        start.family,
        Curve(start.family, [link.tube for link in links if link.tube]) if links else None,
        anchor,
        stops,
    )


def point_at(curve: Curve, value: Interval, part: int | None) -> IntervalArray:
    """Encloses the unknowns. Newton's method looks for them and for s together."""
    pieces, bits = curve.pieces_at(value, part), value.precision
    piece = curve.tubes[pieces[0]].piece
    p, t = (a[:, 0] for a in tubes.geometry([piece], bits))
    grid = np.linspace(-1, 1, 65)
    with fpu.nearest():
        misses = np.polyval(array(p, DOUBLE)._mid()[::-1, -1], grid) - float(value.mid)
    s = Interval(grid[abs(misses).argmin()], precision=bits)
    u, length = middle(series.value(p, s)), math.inf
    with contextlib.suppress(*FAILURES):
        for _ in range(40):
            u = middle(curve.family.projected(u[None]))[0]
            at = Slice(curve.family, piece, s)
            found = at.evaluate(u)
            rates = t[1] @ (u - at.point) - at.normals @ series.value(series.slope(p), s)
            column = concatenate([np.zeros(len(u) - len(rates)), rates])[:, None]
            matrix = concatenate([concatenate([found.jacobian, column], 1), np.eye(len(u) + 1)[-2:-1]])
            step = middle(rough_inverse(matrix) @ concatenate([found.value, u[-1:] - value]))
            if not (size := abs(step)._hi.max()) < 0.9 * length:
                break
            u, length = middle(u - step[:-1]), size
            s = Interval(min(max((s - step[-1]).mid, -1), 1), precision=bits)
    return curve.point(value, pieces, s, u)

"""Chooses a diagonal quadratic form on each h-set of a graph, from samples of the derivatives."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from capdgen.arguments import exact_matrix
from capdgen.maps.base import BaseMap
from capdgen.numbers import IntervalArray
from capdgen.proofs.claims.claim import Floats, widths
from capdgen.proofs.claims.cones import Cones
from capdgen.proofs.claims.evaluation import Machines
from capdgen.proofs.claims.regions import Region
from capdgen.proofs.search.choices import floats, sampled_derivatives
from capdgen.proofs.theorems.symbolic import Form
from capdgen.sets.hset import HSet

_FACTORS = (256.0, 16.0, 4.0, 2.0, 2**0.5, 2**0.25, 2**0.0625)
_SWEEPS = 40
_SHARPNESS = 8.0
_ROOM, _LEFT_BY_CUTS = 16.0, 0.25


def _unit_form(region: Region) -> Floats:
    """±1 in the coordinates in which the set is a cube."""
    unstable, stable = region.directions()
    axes = sorted(unstable + stable)
    return np.asarray(np.where(np.isin(axes, unstable), 1, -1) / widths(region.outer)[axes] ** 2)


def _shortfall(d: Floats, q: Floats, r: Floats) -> float:
    """Small if DᵀRD − Q is positive by a good share of the terms in it."""
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.einsum("kij,i,kij->kj", d, abs(r), d) + abs(q))
        excess = (np.einsum("kij,i,kil->kjl", d, r, d) - np.diag(q)) / scale[:, None] / scale[:, :, None]
    return (
        float(np.exp(-_SHARPNESS * np.linalg.eigvalsh(excess).min())) if np.isfinite(excess).all() else np.inf
    )


def _blurred(claim: Cones, samples: IntervalArray) -> Floats:
    """With a tail each piece is a long flight, so a form must also bear the widths that a few cuts leave."""
    whole, radii = claim.images(claim.roots), widths(samples) / 2
    if not whole.failed.any():
        radii = np.maximum(radii, widths(claim.derivatives(whole)) * _LEFT_BY_CUTS / 2)
    blur = radii * np.random.RandomState(0).choice([-1, 1], radii.shape)
    return np.concatenate([floats(samples) + blur, floats(samples) - blur])


def _lighten_further_entries(weights: dict[int, Floats], sizes: list[tuple[int, int, int, Floats]]) -> None:
    """A set may be far thinner in its last entries, such as a tail, than the bounds on their derivatives.

    Each edge comes with the number of those entries, and the sizes of its derivative.
    """
    for i, j, count, d in sizes * 2:
        reach, own = _ROOM * d[-count:] @ abs(weights[i]) ** -0.5 + 2.0**-400, weights[j][-count:]
        weights[j] = np.append(weights[j][:-count], np.where(own < 0, np.maximum(own, -(reach**-2)), own))


def fitted_forms(
    maps: dict[tuple[int, int, bool], BaseMap], hsets: Sequence[HSet], machines: Machines
) -> list[Form]:
    """Scales the positive and the negative parts, all together and set by set, while that helps."""
    weights: dict[int, Floats] = {}
    samples, sizes = [], []
    for (i, j, is_back), m in maps.items():
        weights.setdefault(i, _unit_form(Region(hsets[i], m, "N")))
        weights.setdefault(j, _unit_form(Region(hsets[j], m, "M", target=True)))
        claim = Cones(m, hsets[i], np.diag(weights[i]), hsets[j], np.diag(weights[j]), True)
        claim.machines = machines
        if (found := sampled_derivatives(claim)) is not None:
            space, d = claim.target.space, floats(found)
            if space.has_tail:
                d = _blurred(claim, found)
                sizes.append((i, j, max(space.dimension - space.leading, 1), abs(d).max(axis=0)))
            samples.append((i, j, -1 if is_back else 1, d))
    _lighten_further_entries(weights, sizes)

    def cost(forms: dict[int, Floats], chosen: set[int]) -> float:
        return sum(_shortfall(d, s * forms[i], s * forms[j]) for i, j, s, d in samples if {i, j} & chosen)

    groups = [set(weights), *({k} for k in weights)]
    for factor in _FACTORS:
        for _ in range(_SWEEPS):
            before = weights
            for group, power, signs in itertools.product(groups, (1, -1), ([1], [-1], [1, -1])):
                scaled = {
                    k: weights[k] * factor ** (power * np.isin(np.sign(weights[k]), signs)) for k in group
                }
                if cost(weights | scaled, group) < cost(weights, group) * (1 - 1e-3):
                    weights = weights | scaled
            if weights is before:
                break

    def short(diagonal: Floats) -> Form:
        return exact_matrix([[f"{x:.4g}" for x in row] for row in np.diag(diagonal)], "a form")

    return [short(weights[k]) if k in weights else () for k in range(len(hsets))]

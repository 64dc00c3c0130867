"""The tables over which the runtime loops to multiply jets."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from typing import NamedTuple


class Monomials(NamedTuple):
    """The arrays of a `cg_monomials` (runtime/api.h), in the order of `numbers.multi_indices`."""

    degree_start: list[int]
    parent: list[int]
    last: list[int]
    pair_start: list[int]
    pairs: list[int]


@functools.lru_cache(maxsize=16)
def monomials(variables: int, degree: int) -> Monomials:
    # A monomial is the sorted tuple of its factors.
    levels = [list(itertools.combinations_with_replacement(range(variables), d)) for d in range(degree + 1)]
    position = {monomial: k for k, monomial in enumerate(itertools.chain(*levels))}
    pair_start, pairs = [0], []
    for monomial in position:
        ways = [[((v,) * k, (v,) * (e - k)) for k in range(e + 1)] for v, e in Counter(monomial).items()]
        for way in itertools.product(*ways):
            left, right = (position[sum((part[side] for part in way), ())] for side in (0, 1))
            pairs += [left, right, len(way[-1][0]) if way else 0]
        pair_start.append(len(pairs) // 3)
    return Monomials(
        degree_start=[0, *itertools.accumulate(map(len, levels))],
        parent=[position[monomial[:-1]] for monomial in position],
        last=[monomial[-1] if monomial else 0 for monomial in position],
        pair_start=pair_start,
        pairs=pairs,
    )

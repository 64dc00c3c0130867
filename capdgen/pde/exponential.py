"""Joins the exponential method to the calling convention: sets in, and final states out."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capdgen.engine.arithmetic import Cells
from capdgen.engine.batch import Form
from capdgen.errors import DomainError
from capdgen.numbers import IntervalArray, array
from capdgen.numbers.array import concatenate
from capdgen.pde.field import DOUBLES
from capdgen.pde.modes import Modes
from capdgen.sets.parts import Parts, applied, filled
from capdgen.sets.starts import Starts
from capdgen.sets.states import FlowSets

_LARGEST = 2.0**100  # LARGEST of runtime/pde/grid.h


def apart(starts: Starts, space: Modes) -> tuple[Starts, IntervalArray]:
    """The leading modes, and the other entries. Those end each input, but for the clock of a record."""
    end = starts.cells.shape[1] - (starts.layout.form == Form.RECORD)
    place = np.s_[end - (space.dimension - space.leading) : end]
    heads = replace(starts, cells=np.ascontiguousarray(np.delete(starts.cells, place, axis=1)))
    return heads, DOUBLES.intervals(starts.cells[:, place])


def together(heads: FlowSets, others: IntervalArray, space: Modes) -> FlowSets:
    records = np.concatenate([heads.records[:, :-1], DOUBLES.cells(others), heads.records[:, -1:]], 1)
    return FlowSets(replace(heads.like, _home=space), records)


class Clouds(NamedTuple):
    """Many sets. The leading modes of each lie in `hull`, and in centre + basis·box."""

    hull: IntervalArray
    centre: IntervalArray
    basis: IntervalArray
    box: IntervalArray
    others: IntervalArray

    @staticmethod
    def read(starts: Starts, space: Modes) -> Clouds:
        heads, others = apart(starts, space)
        parts = Parts.read(heads, DOUBLES, space.leading, array(np.zeros((len(starts), 0))))
        if not max(abs(x)._hi.max() for x in (parts.hull, others)) < _LARGEST:
            raise DomainError("the initial set overflows")
        basis, box = concatenate([parts.basis, parts.frame], 2), concatenate([parts.initial, parts.error], 1)
        return Clouds(parts.hull, parts.centre, basis, box, others)

    def cells(self, times: IntervalArray, durations: IntervalArray) -> Cells:
        """The starts of `cg_pde_batch`. There is one time and one duration, or one for each set."""
        count, others = len(self.hull), self.others
        clocks = [filled(x[:, None], count, 1) for x in (times, durations)]
        pieces = [others[:, -1:], self.centre, others[:, :-1], self.box, self.basis.reshape(count, -1)]
        return DOUBLES.cells(concatenate([*clocks, *pieces], 1))

    def along(self, normal: IntervalArray) -> IntervalArray:
        """Encloses the product of each set with a vector."""
        shaped = self.centre @ normal + applied((normal @ self.basis)[:, None], self.box)[:, 0]
        result: IntervalArray = shaped & self.hull @ normal
        return result


def landed(states: Cells, arrivals: NDArray[np.intc], space: Modes) -> FlowSets:
    """From the states of `cg_pde_batch`. The leading modes keep their shape if all arrived in one step."""
    count, m = len(states), space.leading
    generators = (states.shape[1] - 1 - space.dimension - 2 * m) // (1 + m)
    ends = np.cumsum([1, m, space.dimension - m, m, m, generators])
    time, hull, others, centre, errors, box, basis = map(DOUBLES.intervals, np.split(states, ends, 1))
    ranges, frame = array(np.zeros((count, 0))), filled(array(np.eye(m, generators)), count, m, generators)
    errors = concatenate([errors, filled(array([0]), count, generators - m)], 1)
    heads = Parts(hull, centre, basis.reshape(count, m, -1), box, frame, errors, ranges).states(
        time[:, 0], DOUBLES, None
    )
    if (several := arrivals > 1).any():
        heads.records[several] = (
            Parts.of_boxes(hull, ranges).states(time[:, 0], DOUBLES, None).records[several]
        )
    return together(heads, others, space)

"""The shift by half a period, which changes the sign of the odd modes."""

from __future__ import annotations

import numpy as np

from capdgen.engine.arithmetic import Arithmetic
from capdgen.engine.batch import Status
from capdgen.engine.request import Request
from capdgen.errors import CapdgenError
from capdgen.maps import failures
from capdgen.maps.base import BaseMap, Shared
from capdgen.maps.image import Images
from capdgen.maps.map import Map
from capdgen.maps.run import Run
from capdgen.numbers import IntervalArray, array
from capdgen.pde.exponential import apart, together
from capdgen.pde.field import DOUBLES
from capdgen.pde.maps import NO_DERIVATIVE, check_request, without_hidden_rows
from capdgen.pde.modes import ONE_ODD, Modes
from capdgen.sets.starts import Starts
from capdgen.spaces.polynomials import Ring, Spot
from capdgen.store.codec import Data
from capdgen.words import Style


def _view(request: Request, space: Modes) -> IntervalArray:
    """The matrix of the coordinates, for all entries of a state."""
    m, matrix = space.leading, np.eye(space.dimension)[..., None].repeat(2, axis=2)
    if request.coordinates is not None:
        matrix[:m, :m] = request.coordinates[m:].reshape(m, m, 2).swapaxes(0, 1)
    return DOUBLES.intervals(np.delete(matrix, np.s_[request.shown or m : m], axis=0))


class Shift(BaseMap):
    """The leading modes go through a linear map, and the others change their signs one by one."""

    _no_derivative = NO_DERIVATIVE
    _tail_derivative = True

    def __init__(self, space: Modes) -> None:
        self._domain = self._codomain = self._modes = space
        self._signs = np.append([(-1.0) ** mode.number for mode in space.entries], 1)
        self._leading = Map.affine(np.diag(self._signs[: space.leading]))
        self._arithmetic = self._leading._arithmetic

    def _adapted(self, arithmetic: Arithmetic, shared: Shared | None) -> Shift:
        other = super()._adapted(arithmetic, shared)
        other._leading = self._leading._adapted(arithmetic, shared)
        return other

    def _compute(self, starts: Starts, request: Request, workers: int | None) -> Images:
        check_request(request)
        space, n = self._modes, self.dimension
        heads, others = apart(starts, space)
        others = others * self._signs[space.leading :]
        images = self._leading._compute(heads, request._replace(degree=0, shown=None), workers)
        kept = images._source.kept
        if kept is not None:
            kept = together(kept, others, space).without_derivatives(lost=request.degree > 0)
        shape = images._shape._replace(rows=n, shown=n, variables=n)
        cells = np.concatenate([images._cells, DOUBLES.cells(others)], 1)
        images = Images(shape, cells, images._status, Run(self, starts, request, kept))
        images = without_hidden_rows(images, space, request.shown)
        if request.degree:
            signs = array([*self._signs[:-1], (-1, 1)])
            slopes = DOUBLES.cells((_view(request, space) * signs).T.reshape(-1))
            images._cells = np.concatenate([images._cells, slopes[None].repeat(len(cells), axis=0)], 1)
            images._shape = images._shape._replace(degree=1, monomials=1 + n)
        return images

    def _error(self, run: Run, status: Status) -> CapdgenError:
        return failures.map_error(status, "")

    def _push(self, ring: Ring, spot: Spot) -> Spot:
        return self._leading._push(ring, spot)

    def _words(self, style: Style) -> str:
        return f"the shift {style.math('u(x) ↦ u(x + L/2)')}"

    def _save(self) -> Data:
        space = self._modes
        kinds = {"symmetry": [list(pair) for pair in space.unknowns], "power": space.power}
        return {
            "kind": "shift",
            **space.save(),
            **({} if (space.unknowns, space.power) == (ONE_ODD, 0) else kinds),
        }

    def __repr__(self) -> str:
        return f"<the shift by half a period, on {self._modes}>"

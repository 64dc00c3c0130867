"""Translations of a PDE's states in floating point."""

from __future__ import annotations

import numpy as np

from capdgen.proofs.claims.claim import Floats
from capdgen.proofs.claims.symmetries import Translation
from capdgen.spaces.space import Space

_ANGLES = np.radians(sorted(range(-179, 181), key=abs))
_NEWTON_STEPS = 4
_FLAT = 1e-6  # the waves of a state that counts as constant, relative to its means


class Slides:
    """They act on the modes up to M."""

    def __init__(self, space: Space) -> None:
        exact = Translation(space)
        self.quarter, self.rates = exact.quarter, exact.rates._mid()
        self._shifts = _ANGLES / float(exact.frequency.mid)
        self._waves = np.exp(1j * np.outer(self._shifts, self.rates))

    def is_flat(self, x: Floats) -> bool:
        return bool(abs(self.quarter @ x).max() <= _FLAT * abs(x).max() + 1e-100)

    def slope(self, x: Floats) -> Floats:
        """The derivative by the space variable."""
        return self.rates * (self.quarter @ x)  # type: ignore[no-any-return]

    def moved(self, x: Floats, s: float) -> Floats:
        """Of a vector, or of each column."""
        cosines, sines = np.cos(self.rates * s), np.sin(self.rates * s)
        return (cosines * x.T + sines * (self.quarter @ x).T).T  # type: ignore[no-any-return]

    def shift(self, y: Floats, x: Floats) -> float:
        """That which takes y nearest to x. Of several that do so alike, the least."""
        weights = x * (y - 1j * (self.quarter @ y)) * (self.rates > 0)
        fits = (self._waves @ weights).real
        s = float(self._shifts[np.argmax(fits >= fits.max() - 1e-6 * abs(fits).max())])
        for _ in range(_NEWTON_STEPS):
            terms = weights * np.exp(1j * self.rates * s) * self.rates
            if (bend := terms.real @ self.rates) > 0:
                s -= float(terms.imag.sum() / bend)
        return s

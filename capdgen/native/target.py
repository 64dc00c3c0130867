"""The arithmetic and the vector instructions that a module is compiled for."""

from __future__ import annotations

import functools
import importlib
import os
from dataclasses import dataclass, replace

from ..errors import BuildError

# Best first: the processor features that each path needs, and the flags that enable them.
_FEATURES = {
    "avx512": {
        "AVX512F": "-mavx512f",
        "AVX512DQ": "-mavx512dq",
        "AVX512VL": "-mavx512vl",
        "AVX2": "-mavx2",
        "FMA3": "-mfma",
    },
    "avx2": {"AVX2": "-mavx2", "FMA3": "-mfma"},
    "portable": {},
}
SIMD_PATHS = tuple(_FEATURES)
_GUARD_BITS = 16


@dataclass(frozen=True)
class Target:
    """`limbs` counts the 64-bit words of an MPFR mantissa; 0 means doubles."""

    rigorous: bool
    limbs: int
    lanes: int
    simd: str

    def __post_init__(self) -> None:
        if self.simd not in _FEATURES or self.limbs < 0 or self.lanes not in (1, 2, 4, 8):
            raise ValueError(f"there is no such target as {self!r}")

    @property
    def label(self) -> str:
        """A short name that can be part of a file name."""
        kind = "interval" if self.rigorous else "float"
        return f"{kind}{64 * self.limbs or 53}x{self.lanes}-{self.simd}"

    @property
    def flags(self) -> list[str]:
        """The compiler arguments that select this target."""
        macros = {"RIGOROUS": int(self.rigorous), "LIMBS": self.limbs, "LANES": self.lanes}
        return [*(f"-DCG_{name}={value}" for name, value in macros.items()), *_FEATURES[self.simd].values()]


@functools.cache
def supported_simd() -> tuple[str, ...]:
    """The paths that this machine can run, best first. NumPy has asked the processor and the system."""
    features: dict[str, bool] = {}
    for core in ("numpy._core", "numpy.core"):
        try:
            features = importlib.import_module(f"{core}._multiarray_umath").__cpu_features__
            break
        except (ImportError, AttributeError):
            continue
    return tuple(simd for simd, needed in _FEATURES.items() if all(map(features.get, needed)))


def chosen_simd() -> str:
    """The path named by CAPDGEN_SIMD, or else the best one."""
    supported = supported_simd()
    simd = os.environ.get("CAPDGEN_SIMD", "").strip().lower() or supported[0]
    if simd not in supported:
        fault = "this machine lacks those instructions" if simd in _FEATURES else "there is no such path"
        raise BuildError(f"CAPDGEN_SIMD is {simd!r}, but {fault}. Choose from: {', '.join(supported)}.")
    return simd


def _lanes(simd: str, wide: bool) -> int:
    return {"avx512": 8 if wide else 4, "avx2": 4, "portable": 2}[simd]


def target_for(precision: int, rigorous: bool, wide: bool = False, simd: str | None = None) -> Target:
    """The target for `precision` bits, by default on this machine. `wide` asks for the most lanes."""
    if precision < 53:
        raise ValueError(f"precision must be at least 53 bits, not {precision}")
    simd = simd or chosen_simd()
    limbs = 0 if precision == 53 else -(-(precision + _GUARD_BITS) // 64)
    if rigorous and not limbs:
        return Target(True, 0, _lanes(simd, wide), simd)
    # One lane has no use for AVX-512, with which clang 14 crashes on comparing one-element vectors.
    return Target(bool(rigorous), limbs, 1, "avx2" if simd == "avx512" else simd)


def narrower_targets(target: Target) -> list[Target]:
    """The same arithmetic with fewer lanes or older instructions, best first. A package may hold these."""
    paths = list(_FEATURES)
    candidates = (
        replace(target, simd=simd, lanes=min(target.lanes, _lanes(simd, wide=False)))
        for simd in paths[paths.index(target.simd) :]
    )
    return [candidate for candidate in candidates if candidate != target]


def arithmetic_units(target: Target) -> list[str]:
    """The C files, relative to the runtime folder, that hold the arithmetic's non-inline functions."""
    if target.limbs:
        form = "interval" if target.rigorous else "float"
        return [f"arithmetic/mp_{part}.c" for part in ("dot", "single", "point", form)]
    return ["arithmetic/elementary.c"] if target.rigorous else []

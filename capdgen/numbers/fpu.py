"""Running NumPy's elementwise arithmetic under a chosen rounding mode, in this thread alone."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from capdgen.errors import BuildError
from capdgen.numbers.rounding import require_subnormals

T = TypeVar("T")

# FE_UPWARD on x86, ARM, Windows, POWER and RISC-V. FE_TONEAREST is 0 on all of them.
_UPWARD_CODES = (0x800, 0x400000, 0x200, 2, 3)


def _rounds_upward() -> bool:
    """Test the scalar and the vector loops on results that rounding to nearest would put lower."""
    one = np.ones(67)
    ulp = 1 / 2**52
    return bool(
        (one + one / 2**80 == 1 + ulp).all()
        and (-one - one / 2**80 == -1).all()
        and ((one + ulp) * (one + ulp) == 1 + 3 * ulp).all()
        and (one / (one + ulp) == 1 - ulp / 2).all()
    )


@cache
def _control() -> tuple[Any, Any, int]:
    """fegetround, fesetround, and the code that is seen to make NumPy round upward."""
    library = ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)
    if not hasattr(library, "fesetround"):
        from ctypes.util import find_library

        library = ctypes.PyDLL(find_library("m"))
    saved = library.fegetround()
    try:
        for code in _UPWARD_CODES:
            if library.fesetround(code) == 0 and _rounds_upward():
                return library.fegetround, library.fesetround, code
    finally:
        library.fesetround(saved)
    raise BuildError("NumPy does not follow the FPU's rounding mode here, so its results cannot be trusted")


def upward(work: Callable[..., T], *arguments: Any) -> T:
    """Does the work rounding upward, with NumPy's floating-point warnings off.

    This is no context manager, since Ctrl-C can strike as one is entered or left, and leave its mode set.
    """
    get_mode, set_mode, upward_code = _control()
    require_subnormals()
    saved = get_mode()
    with np.errstate(all="ignore"):
        try:
            set_mode(upward_code)
            return work(*arguments)
        finally:
            set_mode(saved)


@contextmanager
def nearest() -> Iterator[None]:
    """Round to nearest inside the block, with NumPy's floating-point warnings off."""
    get_mode, set_mode, _ = _control()
    require_subnormals()
    saved = get_mode()
    try:
        set_mode(0)
        with np.errstate(all="ignore"):
            yield
    except GeneratorExit:  # Ctrl-C cut the block off, and it is being collected, perhaps inside `upward`
        saved = get_mode()
        raise
    finally:
        set_mode(saved)

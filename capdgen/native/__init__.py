"""From C text to a loaded library: the compiler, the cache, built packages and the rounding self-test."""

from .cache import cache_summary, clear_cache
from .declarations import ffi
from .loader import available, describe, export_modules, load, load_all
from .module import Module
from .package import register_folder
from .target import Target, arithmetic_units, narrower_targets, target_for

__all__ = [
    "Module",
    "Target",
    "arithmetic_units",
    "available",
    "cache_summary",
    "clear_cache",
    "describe",
    "export_modules",
    "ffi",
    "load",
    "load_all",
    "narrower_targets",
    "register_folder",
    "target_for",
]

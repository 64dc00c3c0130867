"""Tells whether a predicate is the one that wrote a checkpoint."""

from __future__ import annotations

import functools
import hashlib
import io
import pickle
import sys
import types
import uuid
from collections.abc import Iterator
from typing import Any

_LIBRARIES = frozenset({"capdgen", "numpy", "mpmath", "gmpy2", "sympy", *sys.stdlib_module_names})


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_library(module: Any) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


class _Describer(pickle.Pickler):
    """Writes the user's functions, classes and modules by their content, where pickle writes their names."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, 4)
        self._seen: dict[int, Any] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return list, ((value.co_code, value.co_consts, value.co_names),)
        if isinstance(value, types.ModuleType) and _is_library(value.__name__):
            return str, (value.__name__,)
        if isinstance(value, property | staticmethod | classmethod | functools.cached_property):
            return list, ([getattr(value, name, None) for name in ("fget", "__func__", "func")],)
        own = isinstance(value, type | types.FunctionType) and not _is_library(value.__module__)
        if not (own or isinstance(value, types.ModuleType)):
            return NotImplemented
        if id(value) in self._seen:
            return str, (value.__name__,)
        self._seen[id(value)] = value
        if isinstance(value, types.FunctionType):
            used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return list, ((value.__code__, value.__defaults__, value.__kwdefaults__, used, cells),)
        members = {
            name: member
            for name, member in vars(value).items()
            if not name.startswith("__") or isinstance(member, types.FunctionType)
        }
        return list, ((members, getattr(value, "__bases__", ())),)


def fingerprint(predicate: Any) -> str:
    """A hash of the code and of the values that it names. If there is none, a text that matches no other."""
    file = io.BytesIO()
    try:
        _Describer(file).dump(predicate)
    except Exception:
        return f"unknown {uuid.uuid4().hex}"
    return hashlib.sha256(file.getvalue()).hexdigest()

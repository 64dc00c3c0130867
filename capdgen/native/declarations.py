"""The one FFI object, which knows the declarations in the runtime's files api.h.

Parsing C costs more than the rest of a warm start, so the tables that cffi makes of it are cached.
"""

from __future__ import annotations

import ast
import contextlib
import importlib
import re
from typing import Any

from numpy.typing import NDArray

from .. import resources
from ..errors import BuildError
from ..lazy import before_any_fork
from .cache import Entry, cache_folder, locked
from .module import digest

HEADERS = tuple(resources.RUNTIME / folder / "api.h" for folder in ("", "numbers", "delay", "pde"))
_instance: dict[None, Any] = {}


def ffi() -> Any:
    """The cffi object through which every module is loaded and every C value is made."""
    if not _instance:
        _instance.setdefault(None, _make())  # of two racing threads, both get the first one's
    return _instance[None]


def readable(data: NDArray[Any], kind: str = "char[]") -> Any:
    """An array for C to read. It is copied if it is strided or misaligned, as it may be off the network."""
    flags = data.flags
    return ffi().from_buffer(kind, data if flags.c_contiguous and flags.aligned else data.copy())


def _declarations() -> str:
    try:
        text = "".join(header.read_text(encoding="utf-8") for header in HEADERS)
    except OSError as error:
        raise BuildError(f"capdgen's C runtime cannot be read: {error}") from error
    text = re.sub(r"^[ \t]*#(.*\\\n)*.*|\bEXPORT\b", "", text, flags=re.MULTILINE)
    return text + "\nint cg_self_test(void);\n"


_TEXT = _declarations()  # read at import, as the runtime's hash is


def _make() -> Any:
    with before_any_fork:
        backend = importlib.import_module("_cffi_backend")
    entry = Entry.named(cache_folder(), "api", digest(_TEXT, backend.__version__), "tables.txt")
    tables = entry.read()
    if tables is None:
        with before_any_fork:
            tables = _parse(_TEXT)
        with contextlib.suppress(OSError), locked(entry.folder, wait=False), entry.draft() as folder:
            (folder / entry.file).write_bytes(tables)
    return backend.FFI("capdgen", **ast.literal_eval(tables.decode()))


def _parse(text: str) -> bytes:
    """The arguments with which cffi's out-of-line module would make its FFI, as a literal."""
    import io

    import cffi
    from cffi import recompiler

    parser = cffi.FFI()
    parser.cdef(text)
    source = io.StringIO()
    recompiler.make_py_source(parser, "capdgen", source)
    call = next(node for node in ast.walk(ast.parse(source.getvalue())) if isinstance(node, ast.Call))
    return ascii({keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}).encode()

"""A unit of native code, and the hashes that identify it."""

from __future__ import annotations

import functools
import hashlib
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .. import resources
from ..errors import BuildError
from ..lazy import before_any_fork, cached_property
from .target import Target

WINDOWS = sys.platform == "win32"


def digest(*parts: object) -> str:
    """128 bits that identify a tuple of strings, numbers and the like."""
    return checksum(ascii(parts).encode())[:32]


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def including(paths: Iterable[str]) -> str:
    """A translation unit made of these files of the runtime."""
    return "".join(f'#include "{path}"\n' for path in paths)


def _hash_on_disk() -> str:
    try:
        return digest(
            *(
                (path.relative_to(root).as_posix(), checksum(path.read_bytes()))
                for root in (resources.RUNTIME, resources.TEMPLATES, *resources.GENERATORS)
                for path in (root, *sorted(root.rglob("[!.]*")))
                if path.is_file() and "__pycache__" not in path.parts
            )
        )
    except OSError as error:
        raise BuildError(f"capdgen's C runtime cannot be read: {error}") from error


# Taken now, so that it describes the version whose Python this process runs.
_HASH_AT_IMPORT = _hash_on_disk()


def runtime_hash() -> str:
    """Identifies the contents of the runtime, the templates and the generators, wherever they are."""
    return _HASH_AT_IMPORT


def require_same_runtime() -> None:
    """A library made of newer files would not fit those that are loaded, nor its own key in the cache."""
    if _hash_on_disk() != _HASH_AT_IMPORT:
        raise BuildError("capdgen's files have changed since this process imported it. Restart Python.")


@functools.cache
def platform_tag() -> str:
    """Binaries made under another tag cannot be loaded here."""
    with before_any_fork:  # sysconfig imports, and locks
        tag = sysconfig.get_platform()
    # A universal2 Python has one tag, whether it runs natively or under Rosetta.
    return f"macosx-{os.uname().machine}" if tag.startswith("macosx") else tag


@dataclass(frozen=True)
class Module:
    """C code that becomes one shared library.

    `key` says what it computes, and `recipe` how it is put together. With what `runtime_hash` covers, they
    must determine the text. `sources` gives that text by file name, and is called only when it is needed.
    The code may call what `needs` exports.
    """

    name: str
    target: Target
    key: str = field(repr=False)
    sources: Callable[[], Mapping[str, str]] = field(compare=False, repr=False)
    needs: Module | None = None
    recipe: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w{1,64}", self.name, re.ASCII):
            raise ValueError(f"a module's name is made of letters, digits and underscores, not {self.name!r}")
        if self.needs is not None and self.needs.target != self.target:
            raise ValueError("a module and the one it needs must have the same target")

    @cached_property
    def purpose(self) -> str:
        """Identifies what the module computes, whatever the instructions and the version of the runtime."""
        return digest(self.name, self.key, self.target.rigorous, self.target.limbs)

    @cached_property
    def identity(self) -> str:
        """Modules with the same identity can stand in for each other, whichever compiler made them."""
        needed = self.needs and self.needs.identity
        return digest(self.purpose, self.recipe, self.target.label, runtime_hash(), needed)

    @property
    def soname(self) -> str:
        """The name by which other libraries find this one once it is loaded."""
        return f"libcapdgen-{self.name}-{self.identity}.{'dll' if WINDOWS else 'so'}"

    @property
    def file(self) -> str:
        """The library's file name. Windows knows a loaded library by no other."""
        return self.soname if WINDOWS else "module.so"

    def write_sources(self, folder: Path) -> list[str]:
        """Writes the C, with the self-test at the end of the first unit. Returns the units' names."""
        with before_any_fork:  # the generator imports its template engine
            texts = dict(self.sources())
        units = [name for name in texts if name.endswith(".c")]
        if not units or not all(re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)*", name) for name in texts):
            raise ValueError(f"a module needs a C file, and plain relative file names, not {list(texts)}")
        texts[units[0]] += '\n#include "self_test.c"\n'
        for name, text in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        return units


@dataclass(frozen=True)
class Binary:
    """A library on disk. Its bytes are kept, so that it can be linked against after the file has gone."""

    path: Path
    image: bytes = field(repr=False)

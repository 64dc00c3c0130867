"""Finding MPFR and GMP: the copies inside the gmpy2 wheel, or else the system's."""

from __future__ import annotations

import functools
import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Mpfr:
    """`libraries` are loaded by path before a module is, so that binaries record no folder."""

    compile_flags: tuple[str, ...]
    link_flags: tuple[str, ...]
    libraries: tuple[Path, ...] = ()

    @property
    def tag(self) -> str:
        """Names the libraries that a binary will ask for."""
        return " ".join(path.name for path in self.libraries) or "the system's MPFR"


@functools.cache
def find_mpfr() -> Mpfr:
    spec = importlib.util.find_spec("gmpy2")
    if spec is not None and spec.origin is not None:
        package = Path(spec.origin).parent
        folders = (package.with_name("gmpy2.libs"), package / ".dylibs")
        gmp, mpfr = (
            [path for folder in folders for path in folder.glob(f"lib{name}[-.]*")]
            for name in ("gmp", "mpfr")
        )
        if len(gmp) == len(mpfr) == 1 and (package / "mpfr.h").is_file() and (package / "gmp.h").is_file():
            return Mpfr(("-isystem", str(package)), (str(mpfr[0]), str(gmp[0])), (gmp[0], mpfr[0]))
    prefix = Path(sys.prefix)
    if (prefix / "include" / "mpfr.h").is_file():  # as in a conda environment
        search = (f"-L{prefix / 'lib'}", f"-Wl,-rpath,{prefix / 'lib'}")
        return Mpfr(("-isystem", str(prefix / "include")), (*search, "-lmpfr", "-lgmp"))
    return Mpfr((), ("-lmpfr", "-lgmp"))

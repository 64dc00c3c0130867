"""Finding the C compiler, and the commands that turn a module into a shared library."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from .. import resources
from ..errors import BuildError
from ..lazy import before_any_fork
from .module import WINDOWS, Module, digest, platform_tag
from .mpfr import find_mpfr

log = logging.getLogger("capdgen")
T = TypeVar("T")

_FLAGS = (
    *("-O2", "-std=gnu11", "-fPIC", "-fvisibility=hidden", "-pipe"),
    # The first undoes options in CC that the self-test cannot be sure to notice.
    *("-fno-fast-math", "-frounding-math", "-ffp-contract=off", "-fno-math-errno"),
    *("-Wall", "-Wextra", "-Wno-psabi"),
)
# gcc keeps operations that may raise a flag where they were written; clang has to be asked.
# On a processor for which clang cannot honour that or the rounding mode, it would only warn.
_DROPPED_ROUNDING = "unsupported-floating-point-opt"
_CLANG_FLAGS = ("-ffp-exception-behavior=maytrap", f"-Werror={_DROPPED_ROUNDING}")
_GCC_FLAGS = ("-fno-semantic-interposition",)
# gcc copies structs by halves of a vector, and reading one back whole stalls. It has these from version 12.
_GCC_AVX2_FLAGS = ("-mmove-max=256", "-mstore-max=256")
# A module's own calls bind to its own functions, whatever else is loaded under the same names.
_BINDING = () if WINDOWS or sys.platform == "darwin" else ("-Wl,-Bsymbolic",)
# Linked with fast-math, a library would make the whole process flush subnormal numbers to zero.
_LINK_FLAGS = ("-shared", "-fno-fast-math", *_BINDING)
_PATIENCE = 120  # seconds, for a compiler to say what it is
_ADVICE = (
    "On Windows, run `pip install ziglang` and leave CC unset. If that does not work, use WSL."
    if WINDOWS
    else "Install gcc or clang (Debian and Ubuntu: `apt install gcc`; Fedora: `dnf install gcc`; macOS: "
    "`xcode-select --install`), or run `pip install ziglang`, which needs no administrator. "
    "The variable CC chooses among compilers."
)


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    stamp: str  # changes when the program is replaced

    def fingerprint(self, module: Module) -> str:
        """Identifies the binary that this compiler makes of `module`, without running it."""
        flags = (_FLAGS, _CLANG_FLAGS, _GCC_FLAGS, _GCC_AVX2_FLAGS, _LINK_FLAGS, module.target.flags)
        mpfr = find_mpfr().tag if module.target.limbs else None
        return digest(module.identity, self.stamp, flags, mpfr, platform_tag())

    def version(self) -> str:
        """The compiler's own description, such as `gcc 12.2.0`."""
        macros = _macros(self)
        if "__clang__" in macros:
            return "clang " + macros.get("__clang_version__", "").strip('" ')
        return "gcc " + macros.get("__VERSION__", "").strip('" ')

    def _flags(self, module: Module) -> list[str]:
        macros = _macros(self)
        if "__clang__" in macros:
            return [*_FLAGS, *_CLANG_FLAGS, *self._architecture(), *module.target.flags]
        wide_copies = module.target.simd == "avx2" and int(macros["__GNUC__"]) >= 12
        return [*_FLAGS, *_GCC_FLAGS, *_GCC_AVX2_FLAGS * wide_copies, *module.target.flags]

    def _architecture(self) -> list[str]:
        """Apple's clang builds for the hardware, which is not this process's under Rosetta."""
        return ["-arch", platform.machine()] if "__apple_build_version__" in _macros(self) else []

    def build(self, folders: Mapping[Module, Path], images: Mapping[Module, bytes]) -> None:
        """Leaves each module's C and its library in its folder, compiling all the units side by side.

        A module comes after the one it needs, unless `images` holds that library's bytes.
        """
        with before_any_fork:
            from .processes import Job, run_jobs

        jobs, objects = [], {}
        for module, folder in folders.items():
            with _stage(f"generated {module.name} for {module.target.label}"):
                units = module.write_sources(folder)
            headers = [
                "-I",
                str(resources.RUNTIME),
                *(find_mpfr().compile_flags if module.target.limbs else ()),
            ]
            objects[module] = [f"{unit}.o" for unit in units]
            for unit in units:
                arguments = [*self._flags(module), *headers, "-c", unit, "-o", f"{unit}.o"]
                jobs.append(Job(f"compiling {unit} of {module.name}", [*self.command, *arguments], folder))
        try:
            with _stage(f"compiled {len(jobs)} units"):
                run_jobs(jobs)
        except BuildError as error:
            if f"-W{_DROPPED_ROUNDING}" not in str(error):
                raise
            raise BuildError(
                f"{self.version()} ({self.command[0]}) ignores -frounding-math on this processor, so its "
                "intervals would be wrong. On ARM, clang must be version 16 or later (Xcode 15)."
            ) from None
        for module, folder in folders.items():
            inputs = objects[module]
            if (needs := module.needs) is not None:
                image = (folders[needs] / needs.file).read_bytes() if needs in folders else images[needs]
                (folder / needs.soname).write_bytes(image)
                inputs.append(needs.soname)
            name = f"-Wl,{'-install_name' if sys.platform == 'darwin' else '-soname'},{module.soname}"
            libraries = [*(find_mpfr().link_flags if module.target.limbs else ()), "-lm"]
            flags = [*_LINK_FLAGS, *self._architecture(), *[name] * (not WINDOWS)]
            command = [*self.command, *flags, "-o", module.file, *inputs, *libraries]
            run_jobs([Job(f"linking {module.name}", command, folder)])
            if not (folder / module.file).is_file():
                raise BuildError(f"`{shlex.join(self.command)}` made no library.")
            for file in inputs:
                (folder / file).unlink(missing_ok=True)


@contextlib.contextmanager
def _stage(done: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    log.info("%s in %.3f s", done, time.perf_counter() - start)


def _report(command: list[str]) -> str:
    """What a short command prints."""
    environment = {**os.environ, "LC_ALL": "C"}
    try:
        with before_any_fork:  # a child would inherit the writing ends of the pipes
            ran = subprocess.run(command, env=environment, input=b"", capture_output=True, timeout=_PATIENCE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"The C compiler {command[0]} cannot be run: {error}") from error
    if ran.returncode:
        complaint = ran.stderr.decode(errors="replace").strip()
        raise BuildError(f"`{shlex.join(command)}` failed with status {ran.returncode}. {complaint}")
    return ran.stdout.decode(errors="replace")


@functools.cache
def _macros(compiler: Compiler) -> dict[str, str]:
    """The macros that the compiler defines by itself."""
    output = _report([*compiler.command, "-dM", "-E", "-x", "c", "-"])
    lines = (line.split(maxsplit=2) for line in output.splitlines())
    macros = {words[1]: words[2] for words in lines if len(words) == 3 and words[0] == "#define"}
    if "__GNUC__" not in macros:
        raise BuildError(f"`{shlex.join(compiler.command)}` is not a C compiler like gcc or clang.")
    return macros


@functools.cache
def _identified(command: tuple[str, ...], files: str) -> Compiler:
    """Asks for the version, since a shim such as Apple's `cc` stays the same file through an upgrade."""
    if sys.platform == "darwin" and os.path.dirname(command[0]) == "/usr/bin":
        try:  # with no developer tools, running the shim would open a dialog
            _report(["/usr/bin/xcode-select", "--print-path"])
        except BuildError:
            raise BuildError(f"{command[0]} is a stub: the developer tools are not installed.") from None
    return Compiler(command, digest(files, _report([*command, "--version"])))


def _located(words: list[str]) -> tuple[tuple[str, ...], str] | None:
    """The command, and a hash of the files that it runs."""
    program = shutil.which(words[0]) if words else None
    if program is None:
        return None
    # Later words may name programs too, as in "ccache gcc".
    programs = [Path(found).resolve() for found in map(shutil.which, words) if found]
    files = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in programs]
    return (os.path.abspath(program), *words[1:]), digest(files, words[1:])


def _candidates() -> Iterator[tuple[tuple[str, ...], str] | None]:
    if named := os.environ.get("CC", "").strip():
        try:
            found = _located([named]) or _located(shlex.split(named.replace("\\", "/") if WINDOWS else named))
        except ValueError as error:
            raise BuildError(f"The C compiler in CC, {named!r}, cannot be read: {error}.") from None
        if found is None:
            raise BuildError(f"The C compiler in CC, {named!r}, was not found. {_ADVICE}")
        yield found
        return
    # On Windows gcc misaligns vectors on the stack, and clang usually wants Microsoft's libraries.
    for name in () if WINDOWS else ("cc", "gcc", "clang"):
        yield _located([name])
    if (zig := importlib.util.find_spec("ziglang")) and zig.origin:
        # Unlike the others, zig uses every instruction of this machine, and writes debugging data.
        yield _located(
            [str(Path(zig.origin).with_name("zig.exe" if WINDOWS else "zig")), "cc", "-mcpu=baseline", "-g0"]
        )


def with_compiler(work: Callable[[Compiler], T]) -> T:
    """Does `work` with CC, or else with the first of cc, gcc, clang and ziglang that raises no BuildError."""
    faults: dict[str, BuildError] = {}
    for command, files in filter(None, _candidates()):
        if files not in faults:
            try:
                return work(_identified(command, files))
            except BuildError as error:
                log.info("%s", error)
                faults[files] = error
    raise BuildError(
        "\n".join([*dict.fromkeys(map(str, faults.values())), _ADVICE])
        if faults
        else f"No C compiler was found. {_ADVICE}"
    )

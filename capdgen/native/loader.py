"""Loading modules: from this process, a built package, the cache or the compiler, in that order.

No thread waits for another here, and a fork can happen at any moment. Builders meet at file locks.
"""

from __future__ import annotations

import contextlib
import logging
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import BuildError
from . import cache
from .compiler import Compiler, with_compiler
from .declarations import ffi
from .module import WINDOWS, Binary, Module, require_same_runtime
from .mpfr import find_mpfr
from .package import find_packaged
from .target import Target, chosen_simd, narrower_targets, supported_simd

log = logging.getLogger("capdgen")

# In the order of the bits that cg_self_test returns.
_SELF_TESTS = (
    "sums",
    "products",
    "quotients or roots",
    "fused operations",
    "subnormals",
    "fault flags",
    "FPU state",
)
_WAY_OUT = " If this goes on, use WSL." * WINDOWS


@dataclass(frozen=True)
class _Loaded:
    library: Any
    image: bytes


_loaded: dict[str, _Loaded] = {}


def load(module: Module) -> Any:
    """The module as a cffi library that has passed the rounding self-test."""
    if module.identity not in _loaded:
        load_all([module])
    return _loaded[module.identity].library


def load_all(modules: Iterable[Module]) -> list[Any]:
    """Loads each module, compiling those that are missing side by side."""
    modules = list(modules)
    missing = [module for module in _with_needs(modules) if module.identity not in _loaded]
    for module in missing:
        if module.target.simd not in supported_simd():
            faults = find_packaged(module)[1]
            raise BuildError("\n".join([f"This processor lacks {module.target.simd} instructions.", *faults]))
    _load_missing(missing, use_packages=True)
    return [_loaded[module.identity].library for module in modules]


def available(module: Module) -> bool:
    """Whether `load` would need no compiling."""

    def ready(part: Module) -> bool:
        if part.identity in _loaded or find_packaged(part)[0]:
            return True
        try:
            return (
                with_compiler(lambda compiler: _entry(cache.cache_folder(), compiler, part).read())
                is not None
            )
        except BuildError:
            return False

    return module.target.simd in supported_simd() and all(map(ready, _with_needs([module])))


def best_target(best: Target, modules: Callable[[Target], list[Module]]) -> Target:
    """`best`, unless a built package holds the modules for a narrower target and spares a compile."""
    for target in (best, *narrower_targets(best)):
        wanted = modules(target)
        if (target == best or all(find_packaged(module)[0] for module in wanted)) and available(wanted[-1]):
            return target
    return best


def binaries_of(modules: Iterable[Module]) -> dict[Module, bytes]:
    """The libraries of these modules and of those they need, for `write_package`.

    Those that this processor can run are self-tested now, and the others where they are first loaded.
    """
    modules = _with_needs(modules)
    foreign = [module for module in modules if module.target.simd not in supported_simd()]
    load_all(module for module in modules if module not in foreign)
    found = _cached_or_compiled(foreign, {}) if foreign else {}
    return {module: (found.get(module) or _loaded[module.identity]).image for module in modules}


def describe() -> list[tuple[str, str]]:
    """Rows of (subject, finding) about this machine. A fault is a finding, not an exception."""

    def compiler() -> str:
        return with_compiler(lambda found: f"{found.version()} ({' '.join(found.command)})")

    def instructions() -> str:
        return f"{chosen_simd()} (supported: {', '.join(supported_simd())})"

    def mpfr() -> str:
        import gmpy2

        libraries = find_mpfr().libraries
        if not libraries:
            return "the system's copy, whose headers are needed above 53 bits"
        return f"{gmpy2.mpfr_version()} and {gmpy2.mp_version()} from gmpy2 ({libraries[0].parent})"

    rows = []
    checks = {
        "compiler": compiler,
        "vector instructions": instructions,
        "MPFR": mpfr,
        "cache": cache.cache_summary,
    }
    for subject, check in checks.items():
        try:
            rows.append((subject, str(check())))
        except (BuildError, ImportError) as error:
            rows.append((subject, str(error)))
    return rows


def _with_needs(modules: Iterable[Module]) -> list[Module]:
    """Each module once, after the one it needs."""
    ordered: list[Module] = []
    for module in modules:
        ordered += [*_with_needs([module.needs] if module.needs else []), module]
    return list(dict.fromkeys(ordered))


def _load_missing(modules: list[Module], use_packages: bool) -> None:
    binaries: dict[Module, Binary] = {}
    faults: list[str] = []
    for module in modules if use_packages else ():
        found, reasons = find_packaged(module)
        if found:
            binaries[module] = found[0]
        else:
            faults += reasons
    packaged = set(binaries)
    if rest := [module for module in modules if module not in packaged]:
        for fault in faults:
            log.info("%s", fault)
        try:
            binaries |= _cached_or_compiled(rest, binaries)
        except BuildError as error:
            raise BuildError("\n".join([*dict.fromkeys(faults), str(error)])) from error.__cause__
    for module in modules:
        try:
            _open(module, binaries[module])
        except BuildError as refusal:
            was_cleared = use_packages and not binaries[module].path.exists()  # it gets one more try
            if module not in packaged and not was_cleared:
                raise
            try:  # the system refuses a sound binary if, say, it was linked with a newer C library
                _load_missing([module], use_packages=False)
            except BuildError as error:
                raise BuildError(f"{refusal}\n{error}") from None


def _entry(root: Path, compiler: Compiler, module: Module) -> cache.Entry:
    return cache.Entry.named(
        root, f"{module.name}-{module.target.label}", compiler.fingerprint(module), module.file
    )


def _cached_or_compiled(modules: list[Module], packaged: dict[Module, Binary]) -> dict[Module, Binary]:
    try:
        return with_compiler(lambda compiler: _made_by(compiler, modules, packaged))
    except BuildError:
        require_same_runtime()  # in that case no compiler is to blame
        raise


def _made_by(
    compiler: Compiler, modules: list[Module], packaged: dict[Module, Binary]
) -> dict[Module, Binary]:
    binaries = dict(packaged)

    def still_missing(root: Path) -> dict[Module, cache.Entry]:
        entries = {module: _entry(root, compiler, module) for module in modules if module not in binaries}
        for module, entry in entries.items():
            if (image := entry.read()) is not None:
                binaries[module] = Binary(entry.path, image)
        return {module: entry for module, entry in entries.items() if module not in binaries}

    def image_of(module: Module) -> bytes:
        return binaries[module].image if module in binaries else _loaded[module.identity].image

    def compile_in(root: Path) -> None:
        cache.sweep(root)
        with contextlib.ExitStack() as held:
            # Everyone takes locks in one order, so nobody waits in a circle.
            for folder in sorted(entry.folder for entry in still_missing(root).values()):
                held.enter_context(cache.locked(folder))
            if entries := still_missing(root):
                require_same_runtime()
                with contextlib.ExitStack() as drafts:
                    folders = {
                        module: drafts.enter_context(entry.draft()) for module, entry in entries.items()
                    }
                    needed = {module.needs for module in entries if module.needs} - set(entries)
                    compiler.build(folders, {module: image_of(module) for module in needed})
                    require_same_runtime()
                if still_missing(root):
                    raise OSError("what was written there cannot be read back")

    if still_missing(cache.cache_folder()):
        cache.in_writable_cache(compile_in)
    return binaries


_mpfr_handles: dict[Path, Any] = {}


def _suspect(module: Module) -> str:
    if WINDOWS and module.target.simd == "portable":
        return "On Windows, capdgen needs AVX2 instructions, because zig's library rounds fma wrongly."
    if len(os.environ.get("CC", "").split()) > 1:
        return "Remove any floating-point options from CC, or choose another compiler."
    return (
        "The compiler that made it, or an emulator of this processor, does not honour the rounding mode. "
        "`capdgen doctor` shows the compiler, and CC chooses another."
    )


def _open(module: Module, binary: Binary) -> None:
    """Opens a verified binary. Its symbols stay local, because every target uses the same names."""
    start, bridge = time.perf_counter(), ffi()
    mode = 0 if WINDOWS else os.RTLD_NOW | os.RTLD_LOCAL
    try:
        for path in find_mpfr().libraries if module.target.limbs else ():
            _mpfr_handles.setdefault(path, bridge.dlopen(str(path), mode))
        library = bridge.dlopen(str(binary.path), mode)
        failures = library.cg_self_test()
    except UnicodeError:
        raise BuildError(
            f"{str(binary.path)!a} cannot be loaded, since a path has letters that the locale lacks. "
            "Set PYTHONUTF8=1, or CAPDGEN_CACHE to a folder with a plain name."
        ) from None
    except (OSError, AttributeError, bridge.error) as error:
        raise BuildError(f"{binary.path} cannot be loaded: {error}{_WAY_OUT}") from error
    if failures:
        bridge.dlclose(library)
        failed = ", ".join(name for bit, name in enumerate(_SELF_TESTS) if failures >> bit & 1)
        raise BuildError(
            f"{binary.path} failed the rounding self-test ({failed}), so its results could not be trusted. "
            f"{_suspect(module)}{_WAY_OUT}"
        )
    _loaded.setdefault(module.identity, _Loaded(library, binary.image))
    log.info("loaded %s in %.3f s", binary.path, time.perf_counter() - start)

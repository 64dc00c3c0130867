"""Installs the last commit in fresh environments outside the checkout, and uses it there.

    python tools/check_installation.py [--python INTERPRETER] [wheel] [sdist] [git] [ziglang]

It needs git, a C compiler and a package index. Each route stops at its first fault.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROUTES = ("wheel", "sdist", "git", "ziglang")

USE_PACKAGE = """
import sys
import capdgen as cg
from lorenz_gen import lorenz

solver = cg.Solver(lorenz)
image = cg.PoincareMap(solver, cg.CoordinateSection("z", 27)).image([1, 1, 1], derivatives=1)
ends = cg.TimeMap(solver, 1).images([[1, 1, 1]] * 100)
assert 27 in image.x[2] and image.jacobian.width.max() < 1e-10 and ends[-1].x.width.max() < 1e-10
assert "sympy" not in sys.modules
"""
USE_200_BITS = """
import pathlib, sys
import capdgen as cg

x = cg.TimeMap(cg.Solver(cg.Map("var:x;fun:-x^2;"), precision=200), 2)([1])[0]
assert "1/3" in x and x.width < 1e-55
loaded = pathlib.Path("/proc/self/maps")
if loaded.exists():
    assert all(sys.prefix in line for line in loaded.read_text().splitlines() if "libmpfr" in line)
"""


def run(*command: str | Path, folder: Path, **settings: str) -> str:
    """Runs a command with none of the caller's settings that could lead back to the checkout."""
    hidden = ("PYTHONPATH", "CC", "CAPDGEN_CACHE")
    environment = {name: value for name, value in os.environ.items() if name not in hidden} | settings
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        raise SystemExit(f"FAILED: {' '.join(map(str, command))}\n{result.stdout}{result.stderr}")
    return result.stdout.strip()


def environment_with(requirement: str, interpreter: str, folder: Path) -> Path:
    """Makes a virtual environment, and returns its Python."""
    folder.mkdir()
    run(interpreter, "-m", "venv", "env", folder=folder)
    python = folder / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", requirement, folder=folder)
    return python


def check_files(python: Path, clone: Path, folder: Path) -> None:
    package = Path(run(python, "-c", "import capdgen; print(capdgen.__path__[0])", folder=folder))
    data = run("git", "ls-files", "runtime", "templates", folder=clone).splitlines()
    wanted = [package / "py.typed", *(package / "data" / name for name in data)]
    if missing := [path for path in wanted if not (path.is_file() and path.is_relative_to(folder))]:
        raise SystemExit(f"FAILED: not installed in the new environment: {', '.join(map(str, missing))}")


def check_use(python: Path, clone: Path, folder: Path, zig: bool) -> str:
    """Runs the main job and a 200-bit flow, and returns the compiler that did it."""
    # The compiler looks here before it looks among the system's headers.
    traps = folder / "traps"
    traps.mkdir()
    for header in ("mpfr.h", "gmp.h"):
        (traps / header).write_text(f"#error the {header} of the system would have been used\n")
    settings = {"CAPDGEN_CACHE": str(folder / "cache"), "C_INCLUDE_PATH": str(traps)}
    if zig:
        settings |= {"PATH": str(python.parent), "ZIG_GLOBAL_CACHE_DIR": str(folder / "zig")}
    for example in ("lorenz.py", "rossler_attractor.py"):
        shutil.copy(clone / "examples" / example, folder)

    report = run(python.with_name("capdgen"), "doctor", folder=folder, **settings)
    run(python.with_name("capdgen"), "build", "lorenz.py", folder=folder, **settings)
    nothing = {"CC": "/no/compiler", "PATH": "", "CAPDGEN_CACHE": str(folder / "empty")}
    run(python, "-c", USE_PACKAGE, folder=folder, **nothing)
    run(python, "rossler_attractor.py", folder=folder, **settings)
    run(python, "-c", USE_200_BITS, folder=folder, **settings)
    return (
        next(line for line in report.splitlines() if line.startswith("compiler:")).partition(":")[2].strip()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("routes", nargs="*", help=f"some of {', '.join(ROUTES)}; by default all")
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    arguments = parser.parse_args()
    if unknown := set(arguments.routes) - set(ROUTES):
        parser.error(f"there is no route {unknown.pop()!r}")
    if (interpreter := shutil.which(arguments.python)) is None:
        parser.error(f"there is no interpreter {arguments.python!r}")
    interpreter = os.path.abspath(interpreter)

    with tempfile.TemporaryDirectory(prefix="capdgen-installation-") as name:
        scratch = Path(name).resolve()
        clone = scratch / "clone"
        run("git", "clone", ROOT, clone, folder=scratch)
        builder = environment_with("build", interpreter, scratch / "builder")
        run(builder, "-m", "build", "--outdir", scratch, clone, folder=scratch)
        (wheel,), (sdist,) = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
        requirements = [str(wheel), str(sdist), f"git+{clone.as_uri()}", f"{wheel}[ziglang]"]
        for route in dict.fromkeys(arguments.routes or ROUTES):
            folder = scratch / route
            python = environment_with(requirements[ROUTES.index(route)], interpreter, folder)
            check_files(python, clone, folder)
            compiler = check_use(python, clone, folder, zig=route == "ziglang")
            print(
                f"{route}: passed with {run(python, '--version', folder=folder)} and {compiler}", flush=True
            )


if __name__ == "__main__":
    main()

"""The command line, as a separate process."""

import os
import subprocess
import sys

import pytest


def capdgen(*arguments, **environment):
    command = [sys.executable, "-m", "capdgen", *map(str, arguments)]
    result = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=300
    )
    assert "Traceback" not in result.stderr
    return result.returncode, result.stdout + result.stderr


def test_doctor():
    status, text = capdgen("doctor")
    assert status == 0 and text.count("intervals passed") == 2
    assert all(f"\n{subject}:" in text for subject in ("compiler", "vector instructions", "MPFR", "cache"))


def test_doctor_says_how_to_get_a_compiler():
    status, text = capdgen("doctor", CC="/no/compiler")
    assert status == 1 and "pip install ziglang" in text and "passed" not in text


def test_build_says_how_to_get_a_compiler(tmp_path):
    (tmp_path / "system.py").write_text("import capdgen\nf = capdgen.Map('var:x;fun:x;')")
    status, text = capdgen("build", tmp_path / "system.py", CC="/no/compiler")
    assert status == 1 and "pip install ziglang" in text
    assert os.listdir(tmp_path) == ["system.py"]


@pytest.mark.parametrize("clear", ["clear", "--clear"])
def test_cache_shows_and_clears_only_its_entries(tmp_path, clear):
    (tmp_path / f"capdgen-field-{'0' * 32}").mkdir()
    (tmp_path / "notes").mkdir()
    assert capdgen("cache", CAPDGEN_CACHE=str(tmp_path)) == (0, f"{tmp_path} (1 entry, 0.0 MB)\n")
    assert capdgen("cache", clear, CAPDGEN_CACHE=str(tmp_path))[0] == 0
    assert os.listdir(tmp_path) == ["notes"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["build", "missing.py"], "does not exist"),
        (["build", __file__, "--precision", 10], "--precision"),
        (["build", __file__, "--derivatives", -1], "--derivatives"),
    ],
)
def test_a_wrong_command(arguments, message):
    status, text = capdgen(*arguments)
    assert status == 2 and message in text

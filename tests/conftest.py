"""Gives each run of the tests one cache folder of its own, unless CAPDGEN_CACHE names one."""

import os
import tempfile
from pathlib import Path

import pytest


def pytest_configure(config):
    # Parallel workers and child processes inherit the environment.
    environment = pytest.MonkeyPatch()
    config.add_cleanup(environment.undo)
    environment.setenv(
        "PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep * ("PYTHONPATH" in os.environ)
    )
    if not os.environ.get("CAPDGEN_CACHE"):
        folder = tempfile.TemporaryDirectory(prefix="capdgen-tests-")
        config.add_cleanup(folder.cleanup)
        environment.setenv("CAPDGEN_CACHE", folder.name)

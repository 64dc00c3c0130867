"""The cache under parallel builds, kills, damage and folders that cannot be written."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from capdgen import native

PRELUDE = """
import signal, sys
from capdgen import native

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it

def sources():
    print("generated", flush=True)
    return {"main.c": ""}

def sample(key=""):
    return native.Module("sample", native.target_for(53, False), key, sources)

def work(key=""):
    return native.load(sample(key)).cg_self_test()
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "a cache, with $ and spaces"
    monkeypatch.setenv("CAPDGEN_CACHE", str(folder))
    return folder


@pytest.fixture
def start(tmp_path):
    """Starts a script in a new interpreter."""
    children = []

    def start(body="work()", **environment):
        script = tmp_path / f"script{len(children)}.py"
        script.write_text(f"{PRELUDE}\n{body}\n")
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        children.append(subprocess.Popen([sys.executable, script], env=os.environ | environment, **options))
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.wait()
        child.stdout.close()


def output(child):
    text = child.communicate(timeout=120)[0]
    assert child.returncode == 0, text
    return text


def wrapper(tmp_path, line):
    """A compiler that runs a line of shell before it compiles a unit."""
    script = tmp_path / "wrapped-cc"
    script.write_text(f'#!/bin/sh\ncase "$*" in *main.c.o) {line};; esac\nexec cc "$@"\n')
    script.chmod(0o755)
    return str(script)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_parallel_builds_compile_once_and_a_warm_start_is_light(start, cache):
    children = [start() for _ in range(3)]
    assert "".join(map(output, children)) == "generated\n"
    assert next(cache.glob("*sample*/main.c")).read_text().endswith('#include "self_test.c"\n')
    heavy = "{'pycparser', 'cffi', 'jinja2', 'gmpy2', 'capdgen.native.processes'}"
    body = f"old = set(sys.modules); work(); print({heavy} & set(sys.modules) - old)"
    body += "; assert native.available(sample())"
    assert output(start(body)) == "set()\n"


def test_threads_forks_and_spawns(start):
    body = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

if __name__ == "__main__":
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: native.load(sample()), range(4)))) == 1
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map(work, ["", method, method]) == [0, 0, 0]
"""
    assert output(start(body)).count("generated") == 3


@pytest.mark.parametrize("file", ["*sample*/module.so", "*sample*/capdgen.sha256", "*api*/tables.txt"])
def test_a_damaged_entry_is_rebuilt(start, cache, file):
    output(start())
    path = next(cache.glob(file))
    size = path.stat().st_size
    os.truncate(path, size // 2)
    output(start())
    assert path.stat().st_size == size


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_build_leaves_nothing_behind(start, cache, tmp_path, blow):
    record = tmp_path / "pid"
    child = start(CC=wrapper(tmp_path, f'[ -e "{record}" ] || {{ echo $$ > "{record}"; exec sleep 60; }}'))
    wait_until(lambda: record.exists() and record.read_text())
    compiler = int(record.read_text())
    child.send_signal(blow)
    child.wait(timeout=30)
    if blow == signal.SIGINT:
        with pytest.raises(ProcessLookupError):
            os.kill(compiler, 0)
    else:
        assert list(cache.glob("*.part"))
        assert output(start(CC=str(tmp_path / "wrapped-cc"))) == "generated\n"
        with contextlib.suppress(ProcessLookupError):
            os.kill(compiler, signal.SIGKILL)
    assert not list(cache.glob("*.part"))


@pytest.mark.parametrize("fault", ["Not a directory", "No space left on device"])
def test_a_cache_that_cannot_be_written_gives_way_to_a_temporary_one(start, cache, tmp_path, fault):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    environment = {"TMPDIR": str(temporary)}
    if fault == "Not a directory":
        environment["CAPDGEN_CACHE"] = os.path.join(os.devnull, "cache")
    else:
        environment["CC"] = wrapper(tmp_path, f'case "$PWD" in *spaces*) echo "{fault}"; exit 1;; esac')
    text = output(start("work(); work('again')", **environment))
    assert text.count("RuntimeWarning: The cache folder") == 1 and fault in text
    assert not list(temporary.iterdir()) and not list(cache.glob("*.part"))


def test_clearing_removes_only_our_entries(start, cache):
    assert native.cache_summary().entries == native.clear_cache().entries == 0
    output(start())
    (cache / "thesis").mkdir()
    (cache / "capdgen-notes.lock").write_text("mine")
    before = native.cache_summary()
    assert before.entries == 2 and before.size > 1000
    assert native.clear_cache() == before
    assert sorted(os.listdir(cache)) == ["capdgen-notes.lock", "thesis"]


def test_an_interrupt_just_as_a_compiler_starts_stops_it(start, tmp_path):
    body = """
from capdgen.native import processes

def interrupted(self, job, make=processes._Process.__init__):
    make(self, job)
    print(self.child.pid)
    signal.raise_signal(signal.SIGINT)

processes._Process.__init__ = interrupted
try:
    work()
except KeyboardInterrupt:
    print("stopped")
"""
    _, compiler, end = output(start(body, CC=wrapper(tmp_path, "exec sleep 60"))).split()
    assert end == "stopped"
    with pytest.raises(ProcessLookupError):
        os.kill(int(compiler), 0)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have one encoding for all paths")
def test_a_cache_whose_name_the_locale_cannot_spell(start, cache):
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    locale["CAPDGEN_CACHE"] = f"{cache} ń"
    assert "Set PYTHONUTF8=1" in start(**locale).communicate(timeout=120)[0]
    assert output(start(**locale | {"PYTHONUTF8": "1"})) == ""


def test_a_cache_that_is_cleared_just_before_a_library_is_opened(start):
    body = """
from capdgen.native import loader

def late(*arguments, usual=loader._open):
    loader._open = usual
    native.clear_cache()
    usual(*arguments)

loader._open = late
work()
"""
    assert output(start(body)) == "generated\n" * 2

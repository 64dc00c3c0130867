"""What a process shares with others: forks, threads, limits on memory, and tasks on a cluster."""

import ctypes
import functools
import gc
import math
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import capdgen as cg
from capdgen import lazy, resources
from capdgen.native.memory import cgroup_limit

ROOT = Path(__file__).parents[1]


def printed(script, folder=None):
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, timeout=100)
    assert done.returncode == 0 and not done.stderr, done.stderr.decode()
    return done.stdout.decode().strip()


def test_no_two_tasks_have_one_key():
    base = pytest.importorskip("dask.base")
    keys = []

    class Executor(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            keys.append(base.tokenize(function, *arguments))
            return super().submit(function, *arguments)

    m = cg.Map("var:x;fun:x^2;")
    with Executor(1) as executor:
        for _ in range(2):
            assert 9 in m.images([[3]] * 32, executor=executor)[31].x[0]
    assert len(set(keys)) == len(keys) == 8


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_guard_on_memory_heeds_ulimit(limit):
    script = f"""
import resource, capdgen as cg
m = cg.Map("var:a,b,c,d,e,f;fun:a*b,c,d,e,f,a;")
m([1] * 6)
taken = int(open("/proc/self/statm").read().split()[0 if "AS" in "{limit}" else 5]) * resource.getpagesize()
resource.setrlimit(resource.{limit}, (taken + 10**8, resource.getrlimit(resource.{limit})[1]))
assert 1 in m.image([1] * 6, derivatives=2).jacobian[0, 0]
try:
    m.image([1] * 6, derivatives=12)
except ValueError as error:
    print(error)
"""
    assert 0.04 < float(printed(script).split("the limit here is ")[1].removesuffix(" GB")) <= 0.05


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/a/b\n", {"a/b/memory.max": "max", "a/memory.max": "700", "memory.max": "900"}, 700),
        ("0::/hidden\n", {"memory.max": "900\n"}, 900),
        ("3:cpu:/c\n2:memory:/a\n", {"memory/a/memory.limit_in_bytes": "5", "c/memory.max": "1"}, 5),
        ("0::/\n", {}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_limits_of_cgroups(tmp_path, membership, files, limit):
    for name, text in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_limit(tmp_path / "cgroup", tmp_path) == limit


def test_no_property_is_cached_under_a_lock():
    assert cg.fixed_point and cg.covers  # these load the rest of the library
    found = [
        type(member)
        for kind in gc.get_objects()
        if isinstance(kind, type) and str(kind.__module__).startswith("capdgen")
        for member in vars(kind).values()
        if isinstance(member, functools.cached_property)
    ]
    assert set(found) == {lazy.cached_property}


@pytest.mark.parametrize("pause_in", ["_hash_on_disk", "jinja2", "run_jobs", "platformdirs"])
def test_a_fork_while_another_thread_loads(tmp_path, pause_in):
    script = f"""
import os, signal, sys, threading, time, warnings
os.environ.update(CAPDGEN_CACHE="", HOME={str(tmp_path)!r}, XDG_CACHE_HOME={str(tmp_path)!r})
warnings.simplefilter("ignore", DeprecationWarning)
from capdgen import native

def sources():
    import jinja2
    return {{"main.c": ""}}

def load(key):
    return native.load(native.Module("sample", native.target_for(53, False), key, sources)).cg_self_test()

def pause(frame, event, argument):
    name = frame.f_globals["__name__"] if frame.f_code.co_name == "<module>" else frame.f_code.co_name
    if name == {pause_in!r}:
        sys.setprofile(None)
        paused.set()
        time.sleep(0.2)

paused = threading.Event()
thread = threading.Thread(target=lambda: (sys.setprofile(pause), load("parent")))
thread.start()
assert paused.wait(60)
if not (child := os.fork()):
    signal.alarm(30)
    os._exit(load("child"))
thread.join()
print(os.waitpid(child, 0)[1])
"""
    assert printed(script) == "0"


def test_an_interrupt_leaves_no_rounding_mode_behind():
    """A notebook keeps the exception, and lets it go at any later time."""
    script = """
import signal
import numpy as np
import capdgen as cg
from capdgen.numbers import fpu

get_mode, set_mode, upward = fpu._control()
x, faults = cg.array([1, 2]) / 3, 0
signal.signal(signal.SIGALRM, signal.default_int_handler)
for delay in np.linspace(1e-4, 3e-4, 2000):
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while True:
            x.width, x.mid
    except KeyboardInterrupt as error:
        kept = [error]
    faults += get_mode() != 0
    set_mode(upward)
    kept.clear()
    faults += get_mode() != upward
    set_mode(0)
print(faults)
"""
    assert printed(script) == "0"


def test_threads_leave_nothing_of_mpfr_behind():
    class Heap(ctypes.Structure):
        _fields_ = [
            ("before", ctypes.c_size_t * 7),
            ("used", ctypes.c_size_t),
            ("after", ctypes.c_size_t * 2),
        ]

    heap = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("this needs glibc")
    heap.restype = Heap
    m = cg.Map("var:x;fun:sin(x)+log(x)+exp(x);", precision=100)
    points = cg.array([[5], [7]])

    def used_after(count):
        for _ in range(count):
            thread = threading.Thread(target=m.images, args=(points,))
            thread.start()
            thread.join()
        gc.collect()
        return heap().used

    before = used_after(20)
    assert used_after(400) - before < 400 * 400  # MPFR's caches are over 1000 bytes a thread


def test_the_generator_is_part_of_the_cache_key(tmp_path):
    for folder in ROOT / "capdgen", resources.RUNTIME, resources.TEMPLATES:
        shutil.copytree(folder, tmp_path / folder.name)
    script = "from capdgen.native import *; print(Module('m', target_for(53, True), '', dict).identity)"
    assert printed(script, tmp_path) == printed(script, ROOT)
    with (tmp_path / "capdgen/codegen/emit.py").open("a") as file:
        file.write("_MAX_UNROLLED = 1\n")
    assert printed(script, tmp_path) != printed(script, ROOT)


@pytest.mark.parametrize("when", ["upgrade()", "during = upgrade"])
def test_an_upgrade_under_a_running_process_spoils_no_cache(tmp_path, when):
    for folder in ROOT / "capdgen", resources.RUNTIME, resources.TEMPLATES:
        shutil.copytree(folder, tmp_path / folder.name)
    script = f"""
import os, pathlib
os.environ["CAPDGEN_CACHE"] = "cache"
from capdgen import BuildError, native

def upgrade():
    pathlib.Path("runtime/self_test.c").write_text("int cg_self_test;")

def sources():
    during()
    return {{"main.c": ""}}

during = list
{when}
try:
    native.load(native.Module("sample", native.target_for(53, False), "", sources))
except BuildError as error:
    print(error)
"""
    assert printed(script, tmp_path).endswith("Restart Python.")
    assert not list(tmp_path.glob("cache/*/module.so"))

"""Targets, compilers, linking, the self-test and built packages."""

import ctypes
import json
import logging
import os
import platform
import shutil
import sys
import uuid
from dataclasses import replace

import pytest

from capdgen import native
from capdgen.errors import BuildError
from capdgen.native import Module, Target, loader, package
from capdgen.native import target as targets

PLAIN = Target(False, 0, 1, "portable")
INTERVAL = Target(True, 0, 2, "portable")
HEAD = '#include "arithmetic/num.h"\n'


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    monkeypatch.setenv("CAPDGEN_CACHE", str(tmp_path / "the cache"))
    monkeypatch.delenv("CAPDGEN_SIMD", raising=False)
    monkeypatch.setattr(package, "_registered", {})
    monkeypatch.setattr(loader, "_loaded", {})


def module(text="", target=PLAIN, needs=None, name="sample"):
    return Module(name, target, uuid.uuid4().hex, lambda: {"main.c": HEAD + text}, needs)


def pair(value, target=PLAIN):
    runtime = module(f"EXPORT int shared(void) {{ return {value}; }}", target, name="runtime")
    text = "EXPORT int shared(void);\nEXPORT int answer(void) { return shared(); }"
    return module(text, target, runtime, "field")


def answer(field):
    native.load(field)
    return ctypes.CDLL(field.soname).answer()


def test_targets(monkeypatch):
    monkeypatch.setattr(targets, "supported_simd", lambda: ("avx512", "avx2", "portable"))
    assert native.target_for(53, True) == Target(True, 0, 4, "avx512")
    assert native.target_for(53, False, wide=True) == Target(False, 0, 1, "avx2")
    assert [native.target_for(bits, True).limbs for bits in (54, 112, 113)] == [2, 2, 3]
    narrower = native.narrower_targets(native.target_for(53, True, wide=True))
    assert [(target.simd, target.lanes) for target in narrower] == [
        ("avx512", 4),
        ("avx2", 4),
        ("portable", 2),
    ]
    monkeypatch.setenv("CAPDGEN_SIMD", "portable")
    assert native.target_for(53, True, wide=True) == INTERVAL
    monkeypatch.setattr(targets, "supported_simd", lambda: ("portable",))
    for name, fault in [("avx2", "lacks"), ("sse9", "no such path")]:
        monkeypatch.setenv("CAPDGEN_SIMD", name)
        with pytest.raises(BuildError, match=fault):
            native.target_for(53, True)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_every_path_passes_the_self_test_without_warnings(compiler, monkeypatch, caplog):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    monkeypatch.setenv("CC", compiler)
    best = native.target_for(53, True, wide=True)
    every = [best, *native.narrower_targets(best), PLAIN, native.target_for(53, False)]
    assert not any(lib.cg_self_test() for lib in native.load_all(module(target=target) for target in every))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("sabotage", "failure"),
    [
        ("#define fpu_enter(upward) fpu_enter(false)", "sums, products, quotients or roots, fused"),
        ("#define num_sqr(a) (num){-((a).hi * (a).hi), (a).hi * (a).hi}", "products"),
        ("#define real_fma(a, b, c) ((a) * (b) + (c))", "fused"),
        ("#define fpu_faults() 0", "fault flags"),
        ("#define fpu_leave(saved) (void)saved", "FPU state"),
        (
            "#define num_mul(a, b) num_sub(num_add(num_mul(a, b), num_of(1e-300)), num_of(1e-300))",
            "subnormals",
        ),
    ],
)
def test_a_sabotaged_build_is_refused(sabotage, failure):
    libm, state = ctypes.CDLL("libm.so.6"), ctypes.create_string_buffer(256)
    libm.fegetenv(state)
    try:
        with pytest.raises(BuildError, match=f"self-test.*{failure}"):
            native.load(module(sabotage, INTERVAL))
    finally:
        libm.fesetenv(state)


def test_a_compiler_that_ignores_the_rounding_mode_is_refused(tmp_path, monkeypatch):
    script = tmp_path / "careless cc"
    script.write_text('#!/bin/sh\nexec cc "$@" -fno-rounding-math\n')
    script.chmod(0o755)
    monkeypatch.setenv("CC", str(script))
    with pytest.raises(BuildError, match="self-test"):
        native.load(module(target=INTERVAL))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_fast_math_in_cc_is_undone(compiler, monkeypatch):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    sample = module("EXPORT int is_nan(double x) { return __builtin_isnan(x); }", INTERVAL)
    monkeypatch.setenv("CC", compiler)
    usual = native.binaries_of([sample])[sample]
    loader._loaded.clear()
    monkeypatch.setenv("CC", f"{compiler} -ffinite-math-only -fno-trapping-math -freciprocal-math")
    assert native.binaries_of([sample])[sample] == usual
    monkeypatch.setenv("CC", f"{compiler} -ffast-math")
    native.load(module(target=INTERVAL))
    assert sys.float_info.min / 2 > 0


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("gcc"), reason="needs gcc on x86")
def test_x87_arithmetic_is_refused(monkeypatch):
    monkeypatch.setenv("CC", "gcc -mfpmath=sse+387")
    with pytest.raises(BuildError, match="x87"):
        native.load(module(target=INTERVAL))


def test_each_field_calls_its_own_runtime():
    fields = [pair(1), pair(2, INTERVAL)]
    libraries = native.load_all(fields)
    assert list(map(answer, fields)) == [1, 2]
    assert native.load(fields[0]) is libraries[0]
    assert not hasattr(ctypes.CDLL(None), "shared")
    native.clear_cache()
    assert answer(replace(fields[1], key="linked after its runtime's file has gone")) == 2


def test_mpfr_comes_from_the_gmpy2_wheel():
    if not native.mpfr.find_mpfr().libraries:
        pytest.skip("gmpy2 was not installed from a wheel")
    import gmpy2

    target = native.target_for(60, False)
    text = "".join(f'#include "{unit}"\n' for unit in native.arithmetic_units(target))
    text += "EXPORT const char *header(void) { return MPFR_VERSION_STRING; }"
    built = module(text, target)
    native.load(built)
    library = ctypes.CDLL(built.soname)
    library.header.restype = ctypes.c_char_p
    assert f"MPFR {library.header().decode()}" == gmpy2.mpfr_version()
    ours = ctypes.CDLL(str(native.mpfr.find_mpfr().libraries[1]))
    assert len({ctypes.cast(lib.mpfr_add, ctypes.c_void_p).value for lib in (library, ours)}) == 1


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("no-such-cc", "not found.*ziglang"),
        ("false", "(?s)status 1.*ziglang"),
        ("true", "not a C"),
        ("cc '", "CC"),
    ],
)
def test_a_bad_compiler_is_explained(setting, message, monkeypatch):
    monkeypatch.setenv("CC", setting)
    with pytest.raises(BuildError, match=message):
        native.load(module())
    assert "CC" in dict(native.describe())["compiler"]


def test_compiler_output_is_shown(caplog, monkeypatch):
    with pytest.raises(BuildError, match="undeclared_name"):
        native.load(module("int f(void) { return undeclared_name; }"))
    monkeypatch.setenv("CC", "cc -DNAME=forgotten_variable")
    native.load(module("int f(void) { int NAME; return 0; }"))
    assert "forgotten_variable" in caplog.text


@pytest.fixture
def exported(tmp_path, monkeypatch):
    """A field and the folder that its package was moved to, in a process that has loaded nothing."""
    field = pair(7)
    native.write_package(native.binaries_of([field]), tmp_path / "built")
    native.clear_cache()
    loader._loaded.clear()
    return field, (tmp_path / "built").rename(tmp_path / "moved here")


def test_a_package_needs_no_compiler_and_no_cache(exported, monkeypatch):
    field, folder = exported
    monkeypatch.setenv("CC", "no-such-cc")
    monkeypatch.setenv("CAPDGEN_CACHE", os.path.join(os.devnull, "cache"))
    assert not native.available(field)
    native.register_folder(folder)
    assert native.available(field) and not native.available(replace(field, key="another"))
    assert answer(field) == 7
    assert "return 7" in next(folder.glob("runtime-*/main.c")).read_text()


def edit_manifest(folder, **changes):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["modules"] = [record | changes for record in manifest["modules"]]
    (folder / "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda folder: edit_manifest(folder, runtime="old"), "another version"),
        (lambda folder: edit_manifest(folder, platform="linux-riscv64"), "platform linux-riscv64"),
        (
            lambda folder: edit_manifest(folder, simd="avx1024"),
            "avx1024 instructions, which this processor lacks",
        ),
        (lambda folder: edit_manifest(folder, mpfr="libmpfr-old.so"), "linked with libmpfr-old.so"),
        (lambda folder: os.truncate(next(folder.glob("field-*/module.so")), 5000), "is damaged"),
        (lambda folder: (folder / "manifest.json").write_text("[1"), "manifest is missing or damaged"),
        (lambda folder: (folder / "manifest.json").write_text('{"format": 99}'), "format 99"),
    ],
)
def test_an_unusable_package_is_explained_or_replaced(exported, spoil, reason, monkeypatch):
    field, folder = exported
    spoil(folder)
    native.register_folder(folder)
    assert not native.available(field)
    with monkeypatch.context() as patch, pytest.raises(BuildError, match=f"(?s){reason}.*was not found"):
        patch.setenv("CC", "no-such-cc")
        native.load(field)
    assert answer(field) == 7


def test_exporting_again_replaces_only_our_files(exported):
    _, folder = exported
    (folder / "notes").mkdir()
    native.write_package(native.binaries_of([module()]), folder)
    assert sorted(path.name.split("-")[0] for path in folder.iterdir()) == [
        "manifest.json",
        "notes",
        "runtime",
        "sample",
    ]

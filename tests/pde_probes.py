"""Calls the parts of the exponential method through pde_harness.c."""

import functools
from pathlib import Path

import numpy as np

import capdgen as cg
from capdgen import native
from capdgen.pde import stepper

PROBES = [
    "product",
    "couplings",
    "factor",
    "speed",
    "damp",
    "powers",
    "range",
    "rounded",
    "defects",
    "comparison",
    "inside",
    "moved",
]


@functools.cache
def _probe():
    text, library = Path(__file__).with_name("pde_harness.c").read_text(), stepper.module()
    module = native.Module("harness", library.target, text, lambda: {"harness.c": text}, library)
    return native.ffi().cast(
        "int(*)(void *, int, double *, double *)", native.load_all([module])[0].cg_kernel()
    )


class Probes:
    """Each name in PROBES is a method, which takes numbers and arrays, and returns a flat array."""

    def __init__(self, equation, **options):
        self.solver = cg.PDESolver(equation, leading=1, **options)
        self._batch = stepper.Truncation(self.solver._field_at({}))._flights

    def __getattr__(self, name):
        def call(*given):
            numbers, out = np.concatenate([np.ravel(x) for x in given], dtype=float), np.zeros(1 << 12)
            pointers = (native.ffi().from_buffer("double[]", x) for x in (numbers, out))
            count = _probe()(self._batch._struct, PROBES.index(name), *pointers)
            assert count > 0
            return out[:count]

        return call

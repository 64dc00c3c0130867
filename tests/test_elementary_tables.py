"""Proves each entry of elementary_tables.h with Arb, which the generator does not use."""

import re
import runpy
from fractions import Fraction
from math import factorial

import pytest
from flint import arb, ctx, fmpq
from interval_kernel import ARITHMETIC

TEXT = (ARITHMETIC / "elementary_tables.h").read_text()


@pytest.fixture(autouse=True)
def precision(monkeypatch):
    monkeypatch.setattr(ctx, "prec", 1500)


def numbers(name):
    body = re.search(rf" {name}\[[^=]*= (.*?);", TEXT, re.DOTALL)[1]
    return [float.fromhex(text) for text in re.findall(r"[^\s{},]+", body)]


def test_the_header_is_what_the_generator_prints():
    assert runpy.run_path(ARITHMETIC.parents[1] / "tools" / "elementary_tables.py")["source"]() == TEXT


CONSTANTS = {
    "HALF_PI": lambda: [arb.pi() / 2],
    "LOG_TWO": lambda: [arb(2).log()],
    "SIN_STEP": lambda: [arb.pi() / 128],
    "EXP_STEP": lambda: [arb(2).log() / 128],
    "SIN_TABLE": lambda: [arb.sin_pi_fmpq(fmpq(j, 128)) for j in range(256)],
    "EXP_TABLE": lambda: [arb(2) ** arb(j / 128) for j in range(128)],
    "LOG_TABLE": lambda: [arb(j / 128).log() for j in range(96, 193)],
    "ATAN_TABLE": lambda: [arb(j / 64).atan() for j in range(65)],
}


@pytest.mark.parametrize("name", CONSTANTS)
def test_constants(name):
    pieces, width = numbers(name), 3 if name.endswith("STEP") else 2
    for start, value in zip(range(0, len(pieces), width), CONSTANTS[name](), strict=True):
        *heads, last = map(arb, pieces[start : start + width])
        assert last - abs(last) / 2**52 <= value - sum(heads) <= last, (name, start)


@pytest.mark.parametrize(
    "name, coefficient",
    [
        ("SIN", lambda k: Fraction((-1) ** k, factorial(2 * k + 1))),
        ("COS", lambda k: Fraction((-1) ** k, factorial(2 * k))),
        ("SINH", lambda k: Fraction(1, factorial(2 * k + 1))),
        ("COSH", lambda k: Fraction(1, factorial(2 * k))),
        ("ATAN", lambda k: Fraction((-1) ** k, 2 * k + 1)),
        ("ATANH", lambda k: Fraction(1, 2 * k + 1)),
    ],
)
def test_series(name, coefficient):
    limit = Fraction(float.fromhex(re.search(r"#define SERIES_LIMIT (\S+)", TEXT)[1]))
    ends = numbers(f"{name}_SERIES")
    count = len(ends) // 2
    for k in range(1, count + 1):
        assert ends[2 * k - 2] <= coefficient(k) <= ends[2 * k - 1]
    assert ends[-2] <= coefficient(count) + coefficient(count + 1) * limit / (1 - limit) <= ends[-1]


def test_bits_of_one_over_pi():
    words = numbers("INVERSE_PI")
    bits = sum(int(word) << 32 * k for k, word in enumerate(reversed(words)))
    assert bits < 2 ** (32 * (len(words) - 6)) / arb.pi() < bits + 1

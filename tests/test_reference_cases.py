"""The reference cases: every sample is enclosed, and no width exceeds CAPD's by more than 5%."""

import pytest

from benchmarks.cases import load_cases, widest

CASES = load_cases()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_default_solver(case):
    enclosures = case.enclosures(case.runner()())
    assert case.misses(enclosures) == []
    for key, width in case.data["peer"]["widths"].items():
        assert widest(enclosures[key]) <= 1.05 * width, key


@pytest.mark.parametrize(
    "options", [{"method": "hermite-obreshkov"}, {"tolerance": "1e-12", "order": 8}], ids=str
)
@pytest.mark.parametrize("case", [c for c in CASES if c.data["peer"]["seconds"] < 0.1], ids=lambda c: c.name)
def test_other_options_stay_sound(case, options):
    assert case.misses(case.enclosures(case.runner(**options)())) == []

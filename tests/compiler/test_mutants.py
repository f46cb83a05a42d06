"""A short, seeded run of the fuzzer in `mutants.py`."""

import pytest
from mutants import SMALL, check_mutant, solve_mutant

from support import solve


@pytest.mark.parametrize("number", range(len(SMALL)))
def test_the_models_that_are_mutated_solve(number):
    assert solve(SMALL[number]).ok


def test_checking_a_mutant_gives_only_diagnostics():
    assert {check_mutant(seed) for seed in range(60)} == {True, False}


def test_solving_a_mutant_gives_a_result_or_diagnostics():
    assert {solve_mutant(seed) for seed in range(120)} == {True, False}

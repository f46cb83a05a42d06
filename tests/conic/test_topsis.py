"""TOPSIS against the table of Huang et al. (2023), and on degenerate fronts."""

import numpy as np
import pytest

from gridlang.compiler.arrays import Array, Domain, Set
from gridlang.grammar.diagnostics import GridError
from gridlang.study.topsis import topsis

CAPS = [1, 2, 3, 4, 5]
PUBLISHED = [37.1331, 37.0806, 37.0740, 37.0699, 37.0598]


def choose(*columns, maximize=(False, False), weights="entropy", constant=None):
    """None in a column is a gap. Returns the record and the codes of its warnings."""
    domain, said = Domain((Set("Cap", range(1, len(columns[0]) + 1)),)), []
    criteria = [
        Array(domain, np.array(column, float), np.array([value is None for value in column]))
        for column in columns
    ]
    choice = topsis(criteria, list(maximize), ["a", "b"], weights, constant, said.append)
    return choice, [warning.code for warning in said]


@pytest.mark.parametrize(
    ("constant", "weights", "closeness"),
    [
        (-np.log(5), [0.4873, 0.5127], [0.5420, 0.7356, 0.6163, 0.5037, 0.4580]),
        (None, [0.5885, 0.4115], [0.6403, 0.7416, 0.5687, 0.4196, 0.3597]),
    ],
)
def test_the_published_front(constant, weights, closeness):
    choice, said = choose(CAPS, PUBLISHED, constant=constant)
    assert choice.closeness.values == pytest.approx(closeness, abs=1e-4)
    assert choice.weight.values == pytest.approx(weights, abs=1e-4)
    assert (choice.best.values.labels(), choice.tied, said) == ([2], False, [])


def test_a_maximised_criterion_is_a_minimised_one_turned_round():
    turned, _ = choose(CAPS, [-value for value in PUBLISHED], maximize=(False, True))
    assert turned.closeness.values == pytest.approx(choose(CAPS, PUBLISHED)[0].closeness.values)


def test_given_weights_decide():
    assert choose(CAPS, PUBLISHED, weights=[0, 3])[0].best.values.labels() == [5]
    assert choose(CAPS, PUBLISHED, weights=[3, 0])[0].best.values.labels() == [1]


def test_a_gap_is_skipped_and_stays_a_gap():
    choice, _ = choose([0, *CAPS], [None, *PUBLISHED])
    assert choice.closeness.values[1:] == pytest.approx(choose(CAPS, PUBLISHED)[0].closeness.values)
    assert choice.best.values.labels() == [3]
    with pytest.raises(GridError, match=r"closeness\[1\]"):
        choice.closeness.require()


@pytest.mark.parametrize(
    ("a", "b", "best", "tied", "codes"),
    [
        ([1, 2], [None, 7], 2, False, ["topsis-single"]),
        ([3, 1, 2], [7, 7 + 1e-9, 7], 2, False, ["topsis-constant"]),
        ([1, 2, 3], [30, 20, 10], 1, True, ["topsis-tie"]),
        ([1, 1], [7, 7], 1, True, ["topsis-constant", "topsis-constant", "topsis-tie"]),
    ],
)
def test_degenerate_fronts_get_an_answer_and_a_reason(a, b, best, tied, codes):
    choice, said = choose(a, b)
    assert (choice.best.values.labels(), choice.tied, said) == ([best], tied, codes)
    assert choice.weight.values.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"weights": "heavy"},
        {"weights": [1]},
        {"weights": [1, -1]},
        {"weights": [0, 0]},
        {"weights": "equal", "constant": 1.0},
        {"constant": 5.0},
        {"constant": "ten"},
        {"weights": ["a", "b"]},
    ],
)
def test_bad_weights_are_refused(arguments):
    with pytest.raises(GridError, match="topsis-weights"):
        choose(CAPS, PUBLISHED, **arguments)


def test_a_front_without_usable_numbers_is_refused():
    with pytest.raises(GridError, match="nothing to choose from"):
        choose([1, 2], [None, None])
    with pytest.raises(GridError, match=r"b\[2\] is not a finite"):
        choose([1, 2], [1, np.inf])

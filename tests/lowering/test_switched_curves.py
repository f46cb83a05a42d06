"""Curves of variables that a binary switches off, against trying every choice of the binaries."""

from itertools import product

import numpy as np
import pytest

from support import values

SWITCHES = {
    "implication": "constraint held[i in I]: on[i] == 0 => x[i] == 0",
    "bounds": "constraint a[i in I]: x[i] <= 4 * on[i]\nconstraint b[i in I]: x[i] >= -4 * on[i]",
}


@pytest.mark.parametrize("switch", SWITCHES)
@pytest.mark.parametrize("sense", ["minimize f: ", "maximize f: -"])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_enumeration(seed, sense, switch):
    draw = np.random.default_rng(seed)
    centre, fee = draw.integers(-6, 7, 4), draw.uniform(1, 25, 4).round(2)
    # These steps lie on breakpoints, and so does some optimum.
    steps = np.arange(-16, 17) / 4
    points = np.array(list(product(steps, repeat=3)))
    points = np.c_[points, 3 - points.sum(axis=1)]
    points = points[abs(points[:, 3]) <= 4]
    paid = (points != 0) | (np.arange(4) == 3)
    best = ((2 * points + centre) ** 2 + fee * paid).sum(axis=1).min()

    found = values(
        f"""
set I = 0..3
param centre[I]
param fee[I]
var x[I] in [-4, 4]
var on[I]: binary
{SWITCHES[switch].replace("[i in I]", "[i in I if i < 3]")}
constraint always: on[3] == 1
constraint total: sum(x) == 3
{sense}sum(
    piecewise(2 * x[i] + centre[i], v^2 for v in segments(-14, 14, 56)) + fee[i] * on[i] for i in I
)
report f
""",
        data={"centre": dict(enumerate(centre)), "fee": dict(enumerate(fee))},
    )
    assert abs(found["f"]) == pytest.approx(best)

import numpy as np
import pytest

from gridlang.network.read import read_network
from support import ROOT


@pytest.fixture(scope="session")
def grid_of():
    """Reads a pandapower case by name, a file or a live network."""
    read = {}

    def grid_of(source):
        if not isinstance(source, str):
            return read_network(source, ROOT)
        if source not in read:
            read[source] = read_network(source, ROOT)
        return read[source]

    return grid_of


@pytest.fixture(scope="session")
def awkward(grid_of):
    """Two islands, a phase shifter, two units on one bus, a PQ unit and a bus left unconnected."""
    grid = grid_of("case9")
    grid = grid.edited("change", "Branch", [grid.branches.set.labels[2]], {"shift": [0.08]})
    grid = grid.edited("add", "Bus", [20, 21, 22, 30], {"p_load": [0, 0, 40, 0]})
    lines = {"from_bus": [20, 21, 20], "to_bus": [21, 22, 22], "r": [0.01] * 3, "x": [0.1] * 3}
    grid = grid.edited("add", "Branch", None, lines)
    units = {
        "bus": [2, 7, 20, 21],
        "p": [10, 15, 20, 12],
        "q": [0, 5, 0, 0],
        "p_max": [50, 50, 90, 60],
        "q_min": [-10] * 4,
        "q_max": [50] * 4,
        "holds_voltage": [True, False, True, True],
    }
    grid = grid.edited("add", "Gen", None, units)
    assert np.count_nonzero(grid.slack_gen >= 0) == 2
    return grid

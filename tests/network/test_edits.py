import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridlang.grammar.diagnostics import GridError
from gridlang.network.topology import Forest, islands


def marked(grid, collection, name):
    flags = grid.attribute(collection, name)
    return [label for label, on in zip(flags.sets[0].labels, flags.values, strict=True) if on]


def test_an_edit_leaves_the_old_grid_alone(read_case, same_grid):
    grid = read_case()
    changed = grid.edited("change", "Branch", ["L10-30"], {"x": [0.5], "rating": [1.0]})
    assert changed.susceptance[2] == 200
    same_grid(grid, read_case())


def test_labels_are_never_reused(read_case):
    grid = read_case().edited("remove", "Branch", ["L10-20.2"], {})
    grid = grid.edited("add", "Branch", None, {"from_bus": [10.0], "to_bus": [20], "x": [0.1]})
    assert grid.branches.set.labels == ("L20-30", "L10-30", "L40-30", "L10-20.3")


def test_the_slack_moves_with_its_generator(read_case):
    grid = read_case().edited("add", "Bus", [101.0], {"kv": [20.0]})
    grid = grid.edited("add", "Branch", None, {"from_bus": [101], "to_bus": [10], "x": [0.1]})
    grid = grid.edited("change", "Gen", ["G10"], {"bus": [101]})
    assert marked(grid, "Bus", "is_slack") == [101]
    assert grid.branches.set.labels[-1] == "L101-10"
    assert marked(grid, "Gen", "is_slack") == ["G10"]


@pytest.mark.parametrize(
    "edit",
    [
        ("change", "Bus", [20], {"is_slack": [True]}),
        ("change", "Gen", ["G20.2"], {"is_slack": [True]}),
        ("change", "Gen", ["G10"], {"is_slack": [False]}),
        ("remove", "Gen", ["G10"], {}),
    ],
)
def test_changing_the_slack(edit, read_case):
    assert marked(read_case().edited(*edit), "Bus", "is_slack") == [20]


def test_a_part_with_its_own_slack_may_be_cut_off(read_case):
    grid = read_case().edited("add", "Gen", None, {"bus": [40], "p_max": [9], "is_slack": [True]})
    grid = grid.edited("remove", "Branch", ["L40-30"], {})
    assert marked(grid, "Bus", "is_slack") == [10, 40]
    assert grid.attribute("Bus", "island").values.tolist() == [1, 1, 1, 2]


def test_removing_a_bus(read_case):
    grid = read_case().edited("change", "Bus", [30, 40], {"p_load": [0, 0], "q_load": [0, 0]})
    grid = grid.edited("remove", "Branch", ["L20-30", "L10-30", "L40-30"], {})
    grid = grid.edited("add", "Branch", None, {"from_bus": [20], "to_bus": [40], "x": [1]})
    grid = grid.edited("remove", "Bus", [30], {})
    assert grid.attribute("Branch", "to_bus").values.labels() == [20, 40]


def test_a_cost_replaces_a_curve(read_case, case_text):
    grid = read_case(case_text.replace("2 0 0 2 30   7  0 0", "1 0 0 2 20 100 60 500"))
    grid = grid.edited("change", "Gen", ["G10", "G20.2"], {"cost1": [1, 2]})
    assert grid.attribute("Gen", "cost2").grid().tolist() == [0.01, 0]
    assert marked(grid, "Gen", "has_curve") == []


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("remove", "Branch", ["L40-30", "L20-30"], {}), "removing L40-30 splits .* bus 40 off"),
        (("remove", "Branch", ["L10-20.2", "L10-30"], {}), "bus 20, 30, 40 off"),
        (("remove", "Branch", ["L30-10"], {}), "did you mean L10-30"),
        (("remove", "Branch", ["L10-20"], {}), "out of service"),
        (("remove", "Bus", [20], {}), r"G20\.2; L10-20\.2, L20-30; load"),
        (("add", "Branch", None, {"from_bus": [10]}), "needs to_bus and x"),
        (("add", "Gen", None, {"bus": [99], "p_max": [1]}), "99 is not in Bus"),
        (("add", "Bus", [20], {}), "already has 20"),
        (("add", "Bus", [7, 7], {}), "already has 7"),
        (("add", "Bus", None, {}), "needs a label"),
        (("change", "Bus", [30], {"is_slack": [True]}), "bus 30 has no generator"),
        (("change", "Bus", [30, 30], {"p_load": [1, 2]}), "30 twice"),
        (("change", "Branch", ["L10-30"], {"susceptance": [1]}), "x and tap"),
        (("change", "Branch", ["L10-30"], {"tap": [0]}), "L10-30 has a tap"),
    ],
)
def test_bad_edits_name_the_elements(edit, words, read_case):
    with pytest.raises(GridError, match=words):
        read_case().edited(*edit)


def test_orientation_needs_a_radial_network(read_case):
    grid = read_case()
    with pytest.raises(GridError, match=r"L20-30, L10-30, L10-20\.2 form a loop"):
        grid.attribute("Branch", "upstream")
    radial = grid.edited("remove", "Branch", ["L10-20.2"], {})
    assert radial.attribute("Branch", "upstream").values.labels() == [30, 10, 30]
    assert radial.attribute("Branch", "downstream").values.labels() == [20, 30, 40]


@given(st.lists(st.lists(st.integers(0, 8), min_size=2, max_size=2, unique=True), max_size=12))
def test_bridges_agree_with_networkx(edges):
    starts, ends = np.array(edges, np.int64).reshape(-1, 2).T
    roots = np.unique(islands(9, starts, ends), return_index=True)[1]
    graph = networkx.MultiGraph()
    graph.add_edges_from(map(tuple, edges))
    expected = set(map(frozenset, networkx.bridges(graph)))
    found = Forest(9, starts, ends, roots).bridges()
    assert found.tolist() == [frozenset(edge) in expected for edge in edges]


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 29)), max_size=40))
def test_islands_are_those_of_networkx(branches):
    graph = networkx.empty_graph(30)
    graph.add_edges_from(branches)
    found = islands(30, *np.array(branches, int).reshape(-1, 2).T)
    parts = sorted(map(sorted, networkx.connected_components(graph)))
    assert [np.flatnonzero(found == k).tolist() for k in range(found.max() + 1)] == parts

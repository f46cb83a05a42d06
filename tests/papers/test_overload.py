"""The overload paper's library models, against its tables and separately computed optima."""

import json

from pytest import approx

import gridlang
from support import ROOT, reported, values


def solved(name, **data):
    result = gridlang.load(f"papers/{name}").solve(data=data)
    assert result.ok and result.expectations, [str(each) for each in result.expectations]
    return reported(result)


def moves(report, run):
    return {unit: move for (unit, of), move in report.items() if of == run and abs(move) > 1e-3}


def test_39_buses():
    found = solved("overload_39")
    assert found["method1_cost"] == approx(214.93, rel=2e-4)
    assert found["every_line_cost"] == approx(241.05, rel=2e-4)
    assert list(found["cost"].values()) == approx([214.93, 214.93, 265.65, 377.93], rel=2e-4)
    assert found["loading_2_3"] == approx(100 * 513.5 / 500, abs=0.01)
    printed = {"G30": 42.89, "G32": -51.6, "G35": -70.42, "G36": -24.94, "G38": 53.34, "G39": 50.71}
    assert moves(found["move"], "method 1") == approx(printed, abs=0.02)


def test_118_buses_from_a_copy_of_the_library_model(cli):
    assert cli("library", "copy", "papers/overload_118", "mine")[0] == 0
    code, out, _ = cli("solve", "mine/overload_118.yaml", "--json")
    assert code == 0
    reports = json.loads(out)["reports"]
    assert reports["method1_cost"]["value"] == approx(246.40, rel=2e-4)
    assert [size for _, size in reports["screened"]["rows"]][:3] == [15, 12, 13]
    assert [cost for _, cost in reports["cost"]["rows"]][1:3] == approx([246.40, 315.53], rel=2e-4)


def test_a_larger_xi_screens_fewer_units_at_a_higher_cost():
    found = solved("overload_xi_sweep")
    sizes, costs = list(found["screened"].values()), list(found["cost"].values())
    assert sizes == sorted(sizes, reverse=True) and costs == sorted(costs)
    assert found["fitting_xi"] == approx(0.36)


def test_units_drop_out_when_lambda_passes_their_worth():
    found = solved("overload_lambda_sweep", Price=[7, 8, 9])
    assert found["units"][7] > found["units"][8] > found["units"][9]


def test_every_clearable_scenario_is_in_the_histogram():
    found = solved("overload_scenarios", heavy="200 MW")
    assert found["scenarios"] == 3
    assert sum(found["histogram"].values()) == found["clearable"] > 0
    assert found["cumulative"][36] + found["low_enough"][40] == approx(100)
    shares = list(found["low_enough"].values())
    assert shares[0] == approx(100) and shares == sorted(shares, reverse=True)


def test_a_screened_set_that_overloads_a_line_in_reverse_is_passed_over():
    point = ROOT / "models/papers/overload/ieee118_operating_point.csv"
    found = values(
        """
        import "papers/overload/choosing_xi.grid"
        set Lines in Branch = {"L79-80", "L100-103"}
        let limit[l in Lines] = abs(base.flow[l]) / 1.25
        let study = search(Lines, limit)
        report screened = last(study.Screened), workable = last(study.Workable), study.fitting
        """,
        data={"p0": point, "voltage0": point},
    )
    assert found["study.fitting"] <= found["workable"] < found["screened"] == 100

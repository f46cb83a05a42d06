"""Fits of feeders, balanced networks and measurements, against NumPy, OpenDSS and pandapower."""

import numpy as np
import pandapower
import pandapower.networks
import pandas as pd
import pytest
from feeder.peer import OUR_13, OpenDss
from pytest import approx

from support import refusal, reported, solve, values

SAMPLED = """
network
network add Gen with (node = n) for n in Node if n.bus == "680"
set Sample = 1..{count}
let output[g in Gen, s in Sample] = uniform(0 kW, 100 kW, seed = 1)
let flows = powerflow(p = output)
"""


def on_13(text, count=50):
    return SAMPLED.format(count=count) + text


def table(report, rows):
    return np.array(list(report.values())).reshape(rows, -1)


def test_slopes_and_errors_are_those_of_least_squares():
    found = values(
        on_13("""
        let fit = fitted(flows)
        report x: MW = output, voltage = flows.voltage
        report slope = fit.dvoltage_dp, error = fit.error.voltage
        report base = fit.voltage, rank = fit.rank, used = fit.used, held_out = fit.held_out
        """),
        network=OUR_13,
    )
    x, y = np.c_[table(found["x"], 3).T, np.ones(50)], table(found["voltage"], 38).T
    best = np.linalg.lstsq(x[:40], y[:40], rcond=None)[0]
    assert (found["rank"], found["used"], found["held_out"]) == (3, 40, 10)
    assert table(found["slope"], 38) == approx(best[:3].T, abs=1e-9)
    assert list(found["base"].values()) == approx(best[3], abs=1e-9)
    missed = np.abs(x[40:] @ best - y[40:]).max(axis=0)
    assert list(found["error"].values()) == approx(missed, abs=1e-9)


def test_predictions_match_opendss():
    found = values(
        on_13("""
        var p[Gen]: kW in [0, 60]
        sensitivity grid = fitted(flows) with (p = p)
        minimize bought: sum(grid.source_p)
        report bought, voltage = grid.voltage, current = grid.current
        report re = grid.current_re, im = grid.current_im
        """),
        network=OUR_13,
    )
    truth = OpenDss(OUR_13, "new generator.g bus1=680 kv=4.16 kw=180 kvar=0")
    assert found["bought"] == approx(truth.source.real, abs=1e-3)
    assert found["voltage"] == approx(truth.voltage, abs=2e-4)
    label = "line.rg60-632.a"
    current = truth.line_current[label]
    assert complex(found["re"][label], found["im"][label]) == approx(current, rel=1e-3)
    assert found["current"][label] == approx(abs(current), rel=1e-3)


@pytest.mark.parametrize(("limit", "codes"), [(95, []), (300, ["outside-samples"])])
def test_a_solution_outside_the_samples_is_warned_of(limit, codes):
    model = f"""
    var p[Gen]: kW in [0, {limit}]
    sensitivity grid = fitted(flows) with (p = p)
    minimize bought: sum(grid.source_p)
    """
    result = solve(on_13(model), network=OUR_13)
    assert [found.code for found in result.diagnostics] == codes
    assert all("p[G680.a]" in found.message for found in result.diagnostics)


def test_the_voltage_filter_drops_just_the_samples_outside_it():
    found = values(
        on_13("""
        report lowest[s in Sample] = min(flows.voltage[n, s] for n in Node)
        report dropped = fitted(flows, v_min = 0.965).dropped
        """),
        network=OUR_13,
    )
    assert 0 < found["dropped"] == sum(v < 0.965 for v in found["lowest"].values()) < 50


def test_samples_are_the_same_on_any_number_of_workers():
    model = on_13('report v[s in Sample] = flows.voltage["675.a", s]', count=1100)
    alone, shared = (values(model, network=OUR_13, workers=count) for count in (1, 2))
    assert alone == shared
    assert len(set(alone["v"].values())) == 1100
    assert values(model.replace("seed = 1", "seed = 2"), network=OUR_13) != alone


@pytest.mark.parametrize(
    ("count", "fit", "code", "words"),
    [
        (3, "flows", "too-few-samples", "2 samples are too few to fit 3 inputs"),
        (9, "flows, v_min = 1", "too-few-samples", "9 have a voltage outside 1 to inf pu"),
        (9, "powerflow()", "too-few-samples", "one power flow"),
        (9, "powerflow(p[g in Gen, s in Sample] = 5 kW)", "constant-input", "no input varies"),
        (9, "flows, holdout = 20", "bad-arguments", "`holdout` is 20"),
    ],
)
def test_samples_that_cannot_be_fitted(count, fit, code, words):
    found = refusal(on_13(f"report r = fitted({fit}).rank", count), network=OUR_13)
    assert (found.code, found.span.line) == (code, 7)
    assert words in found.message


def test_a_model_cannot_set_an_input_that_never_varied():
    model = """
    var q[Gen]: kvar in [0, 60]
    sensitivity grid = fitted(flows) with (q = q)
    minimize bought: sum(grid.source_p)
    """
    found = refusal(on_13(model), network=OUR_13)
    assert found.code == "constant-input"
    assert "`q`: it never varies" in found.message


def test_inputs_that_move_together_lower_the_rank():
    result = solve(
        on_13("report rank = fitted(powerflow(p = output, q = output / 2)).rank"), network=OUR_13
    )
    assert reported(result)["rank"] == 3
    assert "rank 3 for 6 inputs" in result.diagnostics[0].message


def test_a_balanced_network_against_pandapower():
    net = pandapower.networks.case9()
    found = values(
        """
        network
        set Sample = 1..60
        let fit = fitted(powerflow(
          p_load[b in Bus, s in Sample] = b.p_load * normal(1, 2%, seed = 1)
        ))
        sensitivity grid = fit with (p_load[b in Bus] = 1.02 * b.p_load)
        report voltage = grid.voltage, loss = sum(grid.loss), rank = fit.rank
        """,
        network=net,
    )
    net.load.p_mw *= 1.02
    pandapower.runpp(net, numba=False)
    assert found["rank"] == len(net.load)
    assert list(found["voltage"].values()) == approx(net.res_bus.vm_pu.values, abs=3e-5)
    assert found["loss"] == approx(net.res_line.pl_mw.sum(), rel=1e-3)


MEASURED = """
set Site
set Meter
set Hour
param drawn[Site, Hour]: kW
param seen[Meter, Hour]: pu
let fit = fitted(measured(p_load = drawn, voltage = seen))

var load[Site]: kW in [0, 100]
sensitivity grid = fit with (p_load = load)
constraint floor[m in Meter]: grid.voltage[m] >= 0.99
maximize served: sum(load)
report load, error = max(fit.error.voltage)
"""


def test_measurements_are_joined_by_label(tmp_path):
    drawn = pd.DataFrame(np.random.default_rng(0).uniform(0, 100, (60, 2)), columns=["near", "far"])
    seen = pd.DataFrame({"end": 1.02 - drawn @ [1e-4, 4e-4], "mid": 1.02 - drawn @ [1e-4, 1e-4]})
    drawn.to_csv(tmp_path / "drawn.csv", index_label="Hour")
    seen[::-1].to_csv(tmp_path / "seen.csv", index_label="Hour")
    found = values(MEASURED, data={name: tmp_path / f"{name}.csv" for name in ("drawn", "seen")})
    assert found["load"] == approx({"near": 100, "far": 50})
    assert found["error"] < 1e-12


def test_a_measured_input_that_never_varies_is_named():
    result = solve("""
        set Hour = 1..20
        let x[k in {"live", "stuck"}, t in Hour] = if k == "live" then sin(t) else 4
        let y[t in Hour] = 3 * sin(t) + 1
        let fit = fitted(measured(x = x, y = y))
        report slope = fit.dy_dx["live"]
    """)
    assert reported(result)["slope"] == approx(3)
    assert "never vary: x[stuck]" in result.diagnostics[0].message


def test_measurements_over_different_samples_are_refused():
    found = refusal("""
        let x[t in 1..9] = sin(t)
        let y[t in 2..10] = cos(t)
        report rank = fitted(measured(x = x, y = y)).rank
    """)
    assert found.code == "set-mismatch"

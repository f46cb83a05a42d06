"""The fitted power-flow paper: reference figures, and dispatches replayed in OpenDSS itself."""

import pytest
from feeder.peer import OUR_13, OpenDss, public
from pytest import approx

import gridlang
from support import reported, values

# Largest errors in voltage and current at sigma 0.05, and the LPF's, from a separate prototype.
ERRORS = {
    13: (1.2e-4, 3.6e-3, 8.0e-3),
    34: (1.9e-3, 2.5e-3, 3.7e-2),
    37: (4.8e-5, 9.1e-4, None),
    123: (1.1e-5, 6.1e-4, 5.1e-3),
}
SITES_13 = {
    "p_rating": {"633": 400, "675": 500, "680": 860},
    "q_rating": {"633": 240, "675": 320, "680": 550},
}
CUSTOMERS = ("634", "611", "645", "646", "692", "652", "671", "675")


def run(name, size=None, **data):
    result = gridlang.load(f"papers/{name}").solve(network=size and public(size), data=data)
    assert result.ok, [str(each) for each in (*result.diagnostics, *result.expectations)]
    return reported(result)


@pytest.mark.parametrize("size", ERRORS)
def test_fit_errors(size):
    found = values(
        f"""
        import "papers/fitted/loads.grid"
        import "feeder/accuracy.grid"
        let trial = accuracy(5%)
        report voltage = trial.voltage, current = trial.current
        {"report lpf = lpf_accuracy().voltage" if ERRORS[size][2] else ""}
        """,
        network=public(size),
    )
    for ours, reference in zip(found.values(), ERRORS[size], strict=False):
        assert reference / 3 < ours < reference * 3


@pytest.mark.parametrize(
    ("size", "public_file", "optimum"), [(13, None, 42.207), (123, 123, 13.221)]
)
def test_least_loss(size, public_file, optimum):
    found = run(f"fitted_flow_{size}", public_file)
    assert found["true_loss"] == approx(optimum, rel=1e-3)
    assert found["claimed_loss"]["SDP"] == approx(optimum, rel=1e-3)
    assert found["replayed_loss"]["SDP"] == approx(optimum, rel=1e-3)
    assert found["claimed_loss"]["F-LP"] < optimum < found["replayed_loss"]["F-LP"]
    assert found["replayed_deviation"]["F-LP"] == approx({13: 0.76, 123: 0.719}[size], rel=0.05)


def test_the_refit_replayed_by_opendss_itself():
    text = """
    import "papers/fitted/loads.grid"
    import "feeder/refit.grid"
    let plan = refit().plan
    report p: kW = plan.p, q: kvar = plan.q, loss = plan.loss
    """
    found = values(text, network=OUR_13, data=SITES_13 | {"v_max": 1.1, "split": "pooled"})
    units = (
        f"new generator.g{number} bus1={unit[1:4]}.{'abc'.index(unit[-1]) + 1} phases=1 kv=2.4 "
        f"kw={p} kvar={found['q'][unit]} vmaxpu=1.5"
        for number, (unit, p) in enumerate(found["p"].items())
    )
    truth = OpenDss(OUR_13, "batchedit load..* model=1 vminpu=0.6 vmaxpu=1.5", *units)
    assert found["loss"] == approx(truth.loss, rel=1e-4)
    assert max(truth.voltage.values()) <= 1.1


def test_current_limits_bind_the_refit_and_the_sdp_alike(tmp_path):
    path = tmp_path / "weak.dss"
    ample = "BatchEdit Transformer..* normhkva=9000\nBatchEdit Line..* normamps=900\n"
    path.write_text(OUR_13.read_text() + ample + "Line.671-680.normamps=90")
    text = """
    import "papers/fitted/case.grid"
    import "feeder/refit.grid"
    import "feeder/baselines.grid"
    let plan[m in {"refit", "SDP"}] = if m == "SDP" then solve LeastLossSdp else refit().plan
    let truth[m in {"refit", "SDP"}] = replay(plan[m].p, plan[m].q)
    report loss[m in {"refit", "SDP"}] = truth[m].loss
    report current[m in {"refit", "SDP"}] = truth[m].flow.current["line.671-680.a"]
    """
    found = values(text, network=path, data=SITES_13 | {"limit_currents": True, "v_min": 0.9})
    assert found["current"] == approx({"refit": 0.09, "SDP": 0.09}, rel=1e-3)
    assert found["loss"]["refit"] == approx(found["loss"]["SDP"], rel=1e-3)


@pytest.mark.parametrize(
    ("scale", "weights", "restored"),
    [
        (1, (10, 10, 1, 1, 1, 0.1, 0.1, 0.1), 23.1),
        (0.7, (10, 10, 1, 1, 1, 0.1, 0.1, 0.1), 23.0),
        (1.3, (10, 10, 1, 1, 1, 0.1, 0.1, 0.1), 23.2),
        (1, (0.1, 1, 0.1, 1, 1, 0.1, 10, 10), 13.2),
        (0.85, (1, 0.1, 1, 0.1, 1, 0.1, 10, 10), 12.2),
    ],
)
def test_restoration(scale, weights, restored):
    weight = dict(zip(CUSTOMERS, weights, strict=True))
    found = run("load_restoration_13", rating_scale=scale, weight=weight)
    assert found["restored_weight"] == approx(restored)
    assert found["claimed_weight"]["MISDP"] == approx(restored)
    assert found["replayed_exchange"]["MISDP"] < 1


def test_both_studies_on_the_public_ieee_13():
    assert run("fitted_flow_13", 13, baselines=False)["true_loss"] == approx(42.207, rel=1e-4)
    assert run("load_restoration_13", 13, Baseline=["LPF"])["restored_weight"] == approx(23.1)


def test_the_baselines_say_that_they_cannot_describe_ieee_37():
    result = gridlang.load("papers/load_restoration_37").solve(network=public(37))
    assert result.ok
    assert list(reported(result)["claimed_weight"]) == ["F-MILP"]
    assert any("cannot describe delta networks" in found.message for found in result.diagnostics)


def test_a_known_optimum_is_checked():
    result = gridlang.load("papers/load_restoration_13").solve(
        data={"known_weight": 23.2, "Baseline": ["LPF"]}
    )
    assert [each.holds for each in result.expectations].count(False) == 1


def test_sites_from_another_feeder_are_refused():
    with pytest.raises(gridlang.GridError, match="633, 675, 680"):
        gridlang.load("papers/fitted_flow_13").solve(network=public(123))

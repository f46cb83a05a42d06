"""Power flows and edits, against OpenDSS reading the same files itself."""

import numpy as np
import pytest
from feeder.peer import OUR_13, PUBLIC, OpenDss, public
from pytest import approx

from support import refusal, reported, solve, values

READINGS = """
let flow = powerflow({arguments})
report voltage = flow.voltage, re = flow.current_re, im = flow.current_im, current = flow.current
report loss = sum(flow.loss), p = sum(flow.source_p), q = sum(flow.source_q)
"""


def readings(path, edits="", arguments=""):
    return values(f"network\n{edits}\n{READINGS.format(arguments=arguments)}", network=path)


def assert_same_flow(ours, theirs, three_wire=False):
    assert ours["loss"] == approx(theirs.loss, rel=1e-5)
    assert complex(ours["p"], ours["q"]) == approx(theirs.source, rel=1e-5)
    for label, current in theirs.line_current.items():
        assert complex(ours["re"][label], ours["im"][label]) == approx(current, abs=1e-5)
        assert ours["current"][label] == approx(abs(current), abs=1e-5)
    if not three_wire:
        # Bus 610 of IEEE 123 has three wires.
        wanted = {n: v for n, v in theirs.voltage.items() if not n.startswith("610.")}
        assert {n: ours["voltage"][n] for n in wanted} == approx(wanted, abs=1e-6)


@pytest.mark.parametrize("size", PUBLIC)
def test_public_feeders(size):
    assert_same_flow(readings(public(size)), OpenDss(public(size)), three_wire=size == 37)


def test_three_wire_voltages_are_between_phases():
    ours, dss = readings(public(37))["voltage"], OpenDss(public(37)).dss
    dss.Circuit.SetActiveBus("741")
    wanted = np.abs(np.array(dss.Bus.puVLL()).view(complex))
    assert [ours[f"741.{phase}"] for phase in "abc"] == approx(wanted, abs=1e-6)


def test_our_ieee_13_is_the_public_one():
    ours, theirs = readings(OUR_13), OpenDss(public(13))
    wanted = {node: v for node, v in theirs.voltage.items() if not node.startswith("sourcebus")}
    # The public file has a substation transformer, and a revised cable from 692 to 675.
    assert ours["voltage"] == approx(wanted, abs=3e-4)
    assert ours["loss"] == approx(theirs.loss, rel=2e-3)
    loads = "network\nreport p[l in Load] = l.p, q[l in Load] = l.q, m[l in Load] = l.load_model"
    assert values(loads, network=OUR_13) == values(loads, network=public(13))


def test_our_ieee_13_gives_the_published_voltages():
    taps = {"a": 1.0625, "b": 1.05, "c": 1.06875}
    edits = (
        f'network change Branch["transformer.reg_{f}"] with (tap = {t})' for f, t in taps.items()
    )
    ours = readings(OUR_13, "\n".join(edits))["voltage"]
    published = {"632.a": 1.0210, "671.b": 1.0529, "675.a": 0.9835, "611.c": 0.9738}
    assert {node: ours[node] for node in published} == approx(published, abs=2e-3)


EDITS = {
    'network change Load["671"] with (p = 500 kW, q = -40 kvar)': ["load.671.kw=500 kvar=-40"],
    "network change Load[l] with (load_model = 2) for l in Load": ["batchedit load..* model=2"],
    'network remove Load["675a"]': ["disable load.675a"],
    'network remove Capacitor["675"]': ["disable capacitor.675"],
    'network change Branch["transformer.reg_b"] with (tap = 0.98)': [
        "transformer.reg_b.wdg=2 tap=0.98"
    ],
    'network add Load["pump"] with (node = "680.b", p = 90 kW, q = 20 kvar)': [
        "new load.pump bus1=680.2 phases=1 kv=2.4 kw=90 kvar=20 vmaxpu=1.5"
    ],
    'network add Gen with (bus = "680", p = 600 kW, q = 90 kvar)': [
        "new generator.g bus1=680 kv=4.16 kw=600 kvar=90 vmaxpu=1.5"
    ],
}


@pytest.mark.parametrize("edit", EDITS)
def test_edits(edit):
    assert_same_flow(readings(OUR_13, edit), OpenDss(OUR_13, *EDITS[edit]))


def test_a_delta_load_as_wye_keeps_its_power():
    found = values(
        """
        network
        network change Load["646"] with (is_delta = false)
        report p[k in LoadPhase if k.load == "646"]: kW = k.p
        report q[k in LoadPhase if k.load == "646"]: kvar = k.q
        """,
        network=OUR_13,
    )
    turn = np.exp(1j * np.pi / 6) / np.sqrt(3)
    for label, share in (("646.b", turn.conjugate()), ("646.c", turn)):
        assert complex(found["p"][label], found["q"][label]) == approx((230 + 132j) * share)


def test_the_files_own_generators_can_be_driven(small):
    path = small("New PVSystem.roof bus1=mid kv=12.47 kva=500 pmpp=400 irradiance=0.5\n")
    assert_same_flow(readings(path), OpenDss(path))
    negative_load = "new load.g bus1=mid kv=12.47 kw=-50 kvar=-20"
    theirs = OpenDss(path, "disable pvsystem.roof", negative_load)
    assert_same_flow(readings(path, arguments="p = 50 kW, q = 20 kvar"), theirs)


def test_a_load_multiplier_counts_once(small):
    path = small("Load.farm.status=fixed\nSet LoadMult=0.5\n")
    assert_same_flow(readings(path), OpenDss(path))
    assert values("network\nreport p: kW = sum(l.p for l in Load)", network=path)["p"] == approx(
        650
    )


def test_a_centre_tapped_service(small):
    path = small(
        "New Transformer.pole phases=1 windings=3 buses=[end.2 home.1.0 home.0.2]\n"
        "~ kvs=[7.2 0.12 0.12] kvas=[25 25 25] xhl=2 xht=2 xlt=1.4\n"
        "New Load.home bus1=home.1.2 phases=1 conn=delta kv=0.24 kw=12 kvar=3\n"
        "Set VoltageBases=[12.47 0.208]\nCalcVoltageBases\n"
    )
    assert_same_flow(readings(path), OpenDss(path))


def test_a_batch_is_one_flow_for_each_member_with_taps_frozen():
    found = values(
        """
        network
        set Level = {0.4, 1.2}
        let flows = powerflow(
          p_load[l in Load, k in Level] = k * l.p, q_load[l in Load, k in Level] = k * l.q
        )
        report voltage = flows.voltage
        """,
        network=OUR_13,
    )["voltage"]
    for level in (0.4, 1.2):
        ours = {node: voltage for (node, k), voltage in found.items() if k == level}
        assert ours == approx(OpenDss(OUR_13, f"set loadmult={level}").voltage, abs=1e-6)


def test_a_member_that_diverges_is_named_and_the_rest_are_kept(small):
    result = solve(
        """
        network
        network change Load[l] with (v_min = 0) for l in Load
        set Level = {1, 500, 2}
        let flows = powerflow(p_load[l in Load, k in Level] = k * l.p)
        report converged = flows.converged
        """,
        network=small(),
    )
    assert reported(result)["converged"] == {1: True, 500: False, 2: True}
    assert "500" in result.diagnostics[0].message


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ('change Load["farm"] with (load_model = 12)', "12 is not a load model"),
        ('change Load["farm"] with (is_delta = true)', "no one delta equivalent"),
        ('change Load["farm"] with (v_min = 2)', "above its `v_max`"),
        ('change Branch["line.spur"] with (tap = 1.1)', "line.spur cannot have a tap"),
        ("add Gen with (p = 1 kW)", "either `bus` or `node`"),
        ('add Gen with (node = "end.a")', "end.a"),
        ('add Load["farm"] with (bus = "mid")', "already has farm"),
        ('remove Bus["end"]', "cannot remove"),
    ],
)
def test_bad_edits(small, edit, words):
    found = refusal(f"network\nnetwork {edit}\nreport n = count(Load)", network=small())
    assert words in found.message
    assert found.span.line == 2

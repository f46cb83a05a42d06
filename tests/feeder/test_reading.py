"""Scripts as people write them, the harm that reading must not do, and messages."""

import os
import subprocess
import sys

import pytest
from feeder.peer import SMALL, OpenDss
from pytest import approx

from gridlang.feeder import engine
from support import refusal, reported, solve, values

LOSS = "network\nreport loss = sum(powerflow().loss)"


def test_reading_and_solving_leave_no_trace(tmp_path):
    """In a new process, since OpenDSS remembers the folder in which it was first loaded."""
    feeder, start, later = folders = [tmp_path / name for name in ("feeder", "start", "later")]
    for folder in folders:
        folder.mkdir()
    # A report would be opened in this editor, and so show as a file.
    editor = tmp_path / "editor"
    editor.write_text(f"#!/bin/sh\ntouch {tmp_path}/opened\n")
    editor.chmod(0o755)
    (feeder / "master.dss").write_text(
        f"""{SMALL}
        Set Editor={editor}
        New Monitor.m element=line.trunk action=save
        New EnergyMeter.e element=line.trunk action=zonedump
        New LoadShape.s npts=2 mult=[1 2] action=dblsave
        New Generator.g bus1=mid kv=12.47 kw=10 debugtrace=yes
        Set DemandInterval=yes Tracecontrol=yes Recorder=yes Log=yes QueryLog=yes
        Solve
        DOScmd touch {tmp_path}/ran
        dos touch {tmp_path}/ran
        Show Voltages
        sh losses
        Export Currents
        Plot Profile
        Save Circuit
        Dump
        FileEdit master.dss
        CD {start}
        Set DataPath={tmp_path}/results
        """
    )
    before = set(tmp_path.rglob("*"))
    program = f"""if True:
        import locale, os, gridlang
        own_locale = locale.setlocale(locale.LC_ALL)
        for folder in ({str(start)!r}, {str(later)!r}):
            os.chdir(folder)
            result = gridlang.loads({LOSS!r}).solve(network={str(feeder / "master.dss")!r})
            assert result.ok and os.getcwd() == folder
            assert locale.setlocale(locale.LC_ALL) == own_locale
        print(*(found.message for found in result.diagnostics))
    """
    allowed = {**os.environ, "DSS_CAPI_ALLOW_DOSCMD": "1"}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, env=allowed)
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode().strip() == "`doscmd` is not run"
    assert set(tmp_path.rglob("*")) == before


def test_the_callers_own_circuit_is_left_alone(small):
    engine.new_engine()  # Loads OpenDSS, and keeps it from setting the locale of the other tests.
    import opendssdirect as dss

    dss.Text.Command("new circuit.mine")
    values(LOSS, network=small())
    assert dss.Circuit.Name() == "mine"


def test_one_feeders_options_do_not_reach_the_next(small):
    overhead = (
        "New WireData.w rac=0.3 gmrac=0.02 diam=0.7 runits=mi gmrunits=ft radunits=in\n"
        "New LineGeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=9 units=m\n"
        "Line.spur.geometry=g length=5 units=km\n"
    )
    plain = SMALL + overhead
    odd = "Set DefaultBaseFrequency=50\n" + plain.replace("\n", "\nSet EarthModel=carson\n", 1)
    wanted = {text: OpenDss(small(text=text)).loss for text in (odd, plain)}
    assert wanted[odd] != approx(wanted[plain], rel=1e-3)
    for text in (odd, plain):
        assert values(LOSS, network=small(text=text))["loss"] == approx(wanted[text], rel=1e-7)


def test_a_sweep_of_edits_needs_few_engines(small, monkeypatch):
    made, new_engine = [], engine.new_engine
    monkeypatch.setattr(engine, "new_engine", lambda: made.append(1) or new_engine())
    text = """
    network
    function trial(size) {
      network change Load["farm"] with (p = size * 1 kW)
      let loss = sum(powerflow().loss)
    }
    report loss[size in 1..20] = trial(size).loss
    """
    assert len(set(values(text, network=small())["loss"].values())) == 20
    assert len(made) <= 4


@pytest.mark.parametrize(
    "more",
    [
        "edit load.farm kw=20\nmore kvar=5",
        "Load.Farm.kW=(10 4 *) ! a comment\n// another",
        "/* load.farm.kw=1\nload.mill.kw=1 */\nload.mill.kw=700",
        "var @size=35\nedit load.farm kw=@size",
        "BatchEdit Load..* kw=50",
        "ed load.farm  kw = 20, kvar = 1\nsol",
        "New object=Capacitor.c mid 'mid.0.0.0' 3 300 12.47",
        "Disable Load.mill",
        "New Line.tie bus1=head.2 bus2=end.2 phases=1 length=9",
        "New Line.tie bus1=head.2 bus2=end.2 phases=1 length=9\nOpen Line.tie 2",
        "New LoadShape.s npts=2 mult=[30 70] useactual=yes\nLoad.farm.yearly=s",
    ],
)
def test_scripts_mean_what_they_do_in_opendss(small, more):
    plain = OpenDss(small()).loss
    path = small(more)
    theirs = OpenDss(path).loss
    assert values(LOSS, network=path)["loss"] == approx(theirs, rel=1e-6)
    assert (theirs == approx(plain, rel=1e-4)) == ("Open" in more)


def test_redirects_are_found_as_on_windows(small, tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts/Loads.DSS").write_text("redirect ..\\more")
    (tmp_path / "more.dss").write_text("load.farm.kw=20")
    wanted = OpenDss(small("load.farm.kw=20")).loss
    assert values(LOSS, network=small("Redirect parts\\loads.dss"))["loss"] == approx(wanted)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(small, encoding):
    path = small()
    wanted = OpenDss(path).loss
    path.write_text(f"! 30° ahead\n{SMALL}", encoding=encoding, newline="\r\n")
    assert values(LOSS, network=path)["loss"] == approx(wanted)


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ("New Line.x bus1=mid bus2=far linecode=absent", "bad-feeder", "absent"),
        ("New Load.x bus1=mid colour=red", "bad-feeder", "colour"),
        ("New Load.x bus1=mid kw=many", "bad-feeder", "many"),
        ("Knew Load.x", "bad-feeder", "`knew` is not an OpenDSS command"),
        ("New Generator.g bus1=mid usermodel=mine.dll", "bad-feeder", "would load a library"),
        ("Redirect loads.dss", "missing-file", "`loads.dss`"),
        ("Redirect small.dss", "redirect-cycle", "`small.dss`"),
    ],
)
def test_a_bad_line_is_named(small, more, code, words):
    found = refusal(LOSS, network=small(more))
    assert (found.code, found.span.line) == (code, SMALL.count("\n") + 1)
    assert found.span.file.endswith("small.dss")
    assert words in found.message


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("! nothing here", "bad-feeder", "makes no circuit"),
        (SMALL.partition("Set Volt")[0], "no-voltage-base", "head, mid, end"),
        (SMALL + "Load.farm.kw=90000 vminpu=0 vlowpu=0", "feeder-diverges", "90.9 MW of load"),
    ],
)
def test_a_bad_feeder_is_explained(small, text, code, words):
    found = refusal(LOSS, network=small(text=text))
    assert found.code == code
    assert words in found.message


@pytest.mark.parametrize(
    ("more", "edit"),
    [
        ("Open Line.spur 1", ""),
        ("Disable Line.spur", ""),
        ("", 'network remove Branch["line.spur"]'),
    ],
)
def test_dead_nodes_are_named_with_the_load_that_they_lose(small, more, edit):
    wanted = OpenDss(small("Disable Load.farm\nDisable Line.spur")).loss
    result = solve(LOSS.replace("\n", f"\n{edit}\n"), network=small(more))
    (found,) = result.diagnostics
    assert found.code == "dead-nodes"
    assert "end.b" in found.message and "load.farm (200 kW of load)" in found.message
    assert reported(result)["loss"] == approx(wanted, rel=1e-4)


def test_a_time_series_mode_is_skipped_with_a_warning(small):
    result = solve(LOSS, network=small("Set Mode=daily\nSolve"))
    assert [found.message for found in result.diagnostics] == ["`mode=daily` is not run"]

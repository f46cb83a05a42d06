"""With a run file, lint also checks the data."""

import subprocess
import sys

import pytest

from gridlang.lint.run import lint_file
from support import shared

MODEL = """\
set Plant = {"coal", "gas"}
param p_min[Plant]: MW
param p_max[Plant]: MW
param share[Plant] = 1
var p[g in Plant]: MW in [p_min[g], p_max[g]]
constraint balance: sum(share[g] * p[g] for g in Plant) == 50 MW
minimize output: sum(p)
"""
DATA = {"p_min": "{coal: 10, gas: 0}", "p_max": "{coal: 80, gas: 40}"}


def linted(folder, model=MODEL, extra="", **data):
    (folder / "model.grid").write_text(model)
    lines = "".join(f"  {name}: {value}\n" for name, value in (DATA | data).items())
    (folder / "run.yaml").write_text(f"model: model.grid\ndata:\n{lines}{extra}")
    return lint_file(folder / "run.yaml")


def test_sound_data_is_clean(tmp_path):
    assert linted(tmp_path) == []


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        ({"p_max": "{coal: 80}"}, "missing-value", "gas"),
        ({"p_max": "{coal: 80, gas: 40, oil: 5}"}, "unknown-label", "oil"),
        ({"p_min": "{coal: 10, gas: 45}"}, "crossed-bounds", "p[gas] has the lower bound 45 MW"),
        ({"share": "{coal: 1e-5, gas: 1e5}"}, "badly-scaled", "from 1e-05 to 1e+05"),
    ],
)
def test_a_fault_in_the_data_is_named(tmp_path, data, code, words):
    (found,) = linted(tmp_path, **data)
    assert found.code == code
    assert words in found.message


@pytest.mark.parametrize(
    "use",
    [
        "report (solve M).output",
        "let all[k in 1..50] = solve M  report all.output",
        "function study() { let plan = solve M }  report study().plan.output",
        "repeat r at most 2 { let plan = solve M }  report r.plan.output",
    ],
)
@pytest.mark.parametrize(
    ("p_min", "code"), [("{coal: 10, gas: 45}", "crossed-bounds"), ("{coal: 10}", "missing-value")]
)
def test_a_solve_is_checked_wherever_it_stands(tmp_path, use, p_min, code):
    model = MODEL.replace("var p", "model M { var p") + "}\n" + use
    assert linted(tmp_path, model) == []
    assert [found.code for found in linted(tmp_path, model, p_min=p_min)] == [code]


def test_a_gap_is_found_in_data_that_is_only_reported(tmp_path):
    model = MODEL.replace("var p", "model M { var p") + "} param age[Plant]  report age, solve M"
    assert [found.code for found in linted(tmp_path, model, age="{coal: 3}")] == ["missing-value"]


def test_a_comment_silences_a_warning_about_data(tmp_path):
    model = MODEL.replace("== 50 MW", "== 50 MW  # lint: ignore[badly-scaled]")
    assert linted(tmp_path, model, share="{coal: 1e-5, gas: 1e5}") == []


def test_an_edit_is_checked_at_its_line_of_the_run_file(tmp_path):
    edits = 'network: case9\nedits:\n  - change Branch["L1-4"] with (ratin = 5)\n'
    (found,) = linted(tmp_path, extra=edits)
    place = (found.span.file, found.span.line, found.span.column)
    assert (found.code, place) == ("unknown-argument", (str(tmp_path / "run.yaml"), 7, 33))


def test_a_network_that_is_left_to_the_command_line_is_no_error(tmp_path):
    (found,) = linted(tmp_path, "network\n" + MODEL.replace("50 MW", "sum(Bus.p_load)"))
    assert (found.code, found.severity) == ("no-network", "note")


def test_a_missing_file_is_a_diagnostic(tmp_path):
    assert [found.code for found in lint_file(tmp_path / "none.grid")] == ["missing-file"]


def test_the_public_run_file_is_clean():
    assert lint_file(shared("examples/commitment.yaml")) == []


def test_linting_a_model_imports_no_numerical_package():
    script = (
        "import sys; from gridlang.lint.run import lint_file; assert not lint_file('dc_opf.grid');"
        "print({'numpy', 'scipy', 'pandas', 'xarray', 'linopy', 'pandapower'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout == "set()\n", output.stderr

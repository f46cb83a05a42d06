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


def test_a_comment_silences_a_warning_about_data(tmp_path):
    model = MODEL.replace("== 50 MW", "== 50 MW  # lint: ignore[badly-scaled]")
    assert linted(tmp_path, model, share="{coal: 1e-5, gas: 1e5}") == []


def test_an_edit_is_checked_at_its_line_of_the_run_file(tmp_path):
    edits = 'network: case9\nedits:\n  - change Branch["L1-4"] with (ratin = 5)\n'
    (found,) = linted(tmp_path, extra=edits)
    place = (found.span.file, found.span.line, found.span.column)
    assert (found.code, place) == ("unknown-argument", (str(tmp_path / "run.yaml"), 7, 33))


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

"""Imports, library names, and comments that silence."""

import pytest

from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError
from gridlang.sources import LIBRARY, check_file, check_text, locate


def checked(folder, main, **others):
    for name, text in {"main": main, **others}.items():
        (folder / f"{name}.grid").write_text(text)
    return check_file(folder / "main.grid")


def codes(program):
    return [found.code for found in program.diagnostics]


def test_an_import_brings_declarations_once_and_no_reports(tmp_path):
    program = checked(
        tmp_path,
        'import "a.grid" import "b.grid" report y',
        a='import "common.grid"',
        b='import "common.grid" let y = x',
        common="param x = 1  param idle = 2  report x  expect x == 2",
    )
    kinds = [syntax.Parameter, syntax.Parameter, syntax.Let, syntax.Report]
    assert (codes(program), [type(s) for s in program.statements]) == ([], kinds)


def test_a_cycle_is_named(tmp_path):
    program = checked(tmp_path, 'import "a.grid"', a='import "main.grid"')
    assert codes(program) == ["import-cycle"]
    assert "main.grid -> a.grid -> main.grid" in program.errors[0].message


def test_a_missing_import_is_the_only_error(tmp_path):
    program = checked(tmp_path, '\nimport "comon.grid" report x', common="param x = 1")
    assert [(d.code, d.span.line, d.hint) for d in program.errors] == [
        ("missing-file", 2, "did you mean `common.grid`?")
    ]


def test_imports_stop_at_the_depth_limit(tmp_path):
    chain = {f"f{k}": f'import "f{k + 1}.grid"' for k in range(60)}
    assert codes(checked(tmp_path, 'import "f0.grid"', **chain)) == ["limit-exceeded"]


def test_an_error_in_an_import_is_placed_there(tmp_path):
    (found,) = checked(tmp_path, 'import "a.grid"', a="\n\nlet x = nothing").errors
    assert (found.span.file, found.span.line) == (str(tmp_path / "a.grid"), 3)


def test_a_file_s_own_network_outranks_its_import_s(tmp_path):
    program = checked(tmp_path, 'import "a.grid" network "case9"', a='network "case30" set G = Gen')
    networks = [s.source.value for s in program.statements if isinstance(s, syntax.Network)]
    assert (codes(program), networks) == ([], ["case9"])
    assert codes(checked(tmp_path, 'network "case9" network "case30"')) == ["duplicate-network"]


def test_the_run_s_network_decides_the_names():
    text = "report n = count(Node)"
    assert codes(check_text(text, "a.grid", network="feeder.dss")) == []
    assert codes(check_text(text, "a.grid", network="case30")) == ["no-network"]
    assert codes(check_text("network " + text, "a.grid")) == []


def test_a_library_name_means_its_run_file_before_its_model():
    run = next(path for path in LIBRARY.rglob("*.yaml") if path.with_suffix(".grid").exists())
    name = run.relative_to(LIBRARY).with_suffix("").as_posix()
    assert (locate(name), locate(f"{name}.grid")) == (run, run.with_suffix(".grid"))
    with pytest.raises(GridError, match="did you mean `dc_opf`"):
        locate("dc_opff")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("param a = 1  # lint: ignore[unused]\nparam b = 1", ["unused"]),
        ("# lint: ignore[unused, no-big-m]\nparam a = 1", []),
        ("# lint: ignore[unused]\nmodel M {\n param a = 1\n}", []),
        ("param a = 1  # lint: ignore[no-big-m]", ["unused"]),
        ("param a = 1  # lint: ignore[unusd]", ["unused", "unknown-code"]),
        ('report "# lint: ignore[unused]"  param a = 1', ["unused"]),
        ("report a = 1 MW + 1 h  # lint: ignore[unit-mismatch]", []),
        ("report a = nothing  # lint: ignore[unknown-name]", ["unknown-name"]),
    ],
)
def test_a_comment_silences_its_own_codes_and_lines(text, expected):
    assert codes(check_text(text + "\nreport 1", "a.grid")) == expected

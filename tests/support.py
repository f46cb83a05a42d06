"""Helpers that tests share."""

import json
import textwrap
from pathlib import Path

import pytest

import gridlang

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A public test file, or a skip where the folder that holds them is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of the project")
    return path


def solve(text, **arguments):
    return gridlang.loads(textwrap.dedent(text)).solve(**arguments)


def reported(result):
    """Each report as a number, or as a dict by label (by tuple of labels for several sets)."""

    def plain(report):
        if "rows" not in report:
            return report["value"]
        return {row[0] if len(row) == 2 else tuple(row[:-1]): row[-1] for row in report["rows"]}

    return {key: plain(report) for key, report in json.loads(result.to_json())["reports"].items()}


def values(text, **arguments):
    """The reports of a model that must solve."""
    result = solve(text, **arguments)
    assert result.ok, [str(each) for each in (*result.diagnostics, *result.expectations)]
    return reported(result)


def refusal(text, **arguments):
    """The first diagnostic of a model that must be refused."""
    with pytest.raises(gridlang.GridError) as caught:
        solve(text, **arguments)
    return caught.value.diagnostics[0]

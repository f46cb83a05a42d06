"""Helpers that tests share."""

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

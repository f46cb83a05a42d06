"""Limits on input, set above real use, so that a mistake is refused before it fills the memory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gridlang.grammar.diagnostics import Span, error


class Limit(NamedTuple):
    most: int
    counts: str


LIMITS = {
    "file_size": Limit(1_000_000_000, "bytes in a file"),
    "source_size": Limit(10_000_000, "bytes in a model or run file"),
    "unpacked_size": Limit(2_000_000_000, "bytes in an unpacked workbook"),
    "packing": Limit(200, "unpacked bytes for each byte of a workbook"),
    "table_cells": Limit(200_000_000, "cells in a table"),
    "import_depth": Limit(50, "levels of import"),
    "model_size": Limit(200_000_000, "members or terms in one statement"),
    "set_size": Limit(10_000_000, "members in a range"),
    "yaml_nodes": Limit(1_000_000, "values in a run file, with its aliases written out"),
    "yaml_depth": Limit(50, "levels of nesting in a run file"),
}

# The factor lives in the environment so that worker processes inherit it.
_FACTOR = "GRIDLANG_LIMITS"


def most(what: str) -> float:
    return LIMITS[what].most * _positive(os.environ.get(_FACTOR, "1"))


def check(what: str, amount: float, span: Span | None = None) -> None:
    """Refuse an `amount` that is past the limit called `what`."""
    limit = most(what)
    if amount <= limit:
        return
    shown = f"{amount:,.0f}" if amount < 1e18 else "more than 10^18"
    raise error(
        "limit-exceeded",
        f"{shown} {LIMITS[what].counts} is past the limit of {limit:,.0f}",
        span,
        "if that is meant, multiply every limit with `--limits FACTOR`, as in `--limits 10`",
    )


@contextmanager
def raised(factor: float) -> Iterator[None]:
    """Multiply every limit by `factor` for a while."""
    before = os.environ.get(_FACTOR)
    os.environ[_FACTOR] = repr(_positive(factor) * _positive(before or 1))
    try:
        yield
    finally:
        if before is None:
            del os.environ[_FACTOR]
        else:
            os.environ[_FACTOR] = before


def _positive(factor: float | str) -> float:
    try:
        if float(factor) > 0:
            return float(factor)
    except ValueError:
        pass
    message = f"the factor on the limits must be a positive number, not `{factor}`"
    raise error("bad-option", message, hint=f"write `--limits 10`, or set {_FACTOR}=10")

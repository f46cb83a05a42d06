"""A set whose members the data lists: `[a, b]`, `0..23`, or a list of tuples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from gridlang import limits
from gridlang.compiler.arrays import Label, show_labels
from gridlang.data.columns import Column
from gridlang.data.document import Written, span_of
from gridlang.data.frames import plain
from gridlang.data.labels import Key, own_labels
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import error

Listing = list[Label] | list[tuple[Label, ...]]


def as_range(binding: object) -> range | None:
    if isinstance(binding, range):
        limits.check("set_size", (binding.stop - binding.start) // binding.step)
        return binding
    pattern = r"\s*(-?[0-9]{1,18})\s*\.\.\s*(-?[0-9]{1,18})\s*"
    if not isinstance(binding, str) or not (found := re.fullmatch(pattern, binding)):
        return None
    first, last = int(found[1]), int(found[2])
    if last < first:
        hint = f"write `{last}..{first}`, or `[]` for no members"
        raise error("bad-set", f"the range `{binding}` runs backwards", span_of(binding), hint)
    limits.check("set_size", last - first + 1, span_of(binding))
    return range(first, last + 1)


def listed_members(binding: Any, name: str, parts: int) -> Listing:
    """The members in the order given, each of `parts` labels."""
    if parts == 1 and (numbers := as_range(binding)) is not None:
        members: list[Label] = list(numbers)
        return members
    items = _items(binding, name)
    rows = [tuple(item) if isinstance(item, list | tuple) else (item,) for item in items]
    for row in rows:
        if len(row) != parts or any(isinstance(cell, list | dict) for cell in row):
            message = f"each member of {name} is {f'{parts} labels' if parts > 1 else 'one label'}"
            hint = "write `[a, b]` for labels; `[[1, 2], [2, 3]]` for a `set Pair in Bus * Bus`"
            raise error("bad-set", message, span_of(list(row)), hint)
    columns = [Column([plain(cell) for cell in cells]) for cells in zip(*rows, strict=True)]
    typed = not any(isinstance(cell, Written) for row in rows for cell in row)
    table = Table([name] * len(columns), columns, None, [span_of(r[0]) for r in rows], typed=typed)
    return distinct_rows([Key(table, column.coded, name) for column in columns])


def _items(binding: Any, name: str) -> list[Any]:
    if isinstance(binding, str):
        if ".." in binding or not binding.strip():
            hint = "write a range of whole numbers such as `0..23`, or a list such as `[a, b]`"
            raise error("bad-set", f"`{binding}` is no set for {name}", span_of(binding), hint)
        if isinstance(binding, Written) and binding.quoted:
            return [binding]
        return [Written(part) for part in binding.split(",")]
    if isinstance(binding, Mapping):
        if any(value != "" for value in binding.values()):
            hint = "list its members, as in `[a, b]`, or name a table"
            raise error("bad-set", f"{name} is a set, and takes no values", span_of(binding), hint)
        return list(binding)
    if isinstance(binding, set | frozenset):
        return sorted(binding, key=lambda member: (type(member).__name__ == "str", member))
    if hasattr(binding, "dims"):
        binding = binding.to_index() if binding.ndim == 1 else binding.values
    if getattr(binding, "ndim", 1) == 2:
        return list(binding.tolist())
    is_many = getattr(binding, "ndim", 1) > 0 and isinstance(binding, Iterable)
    return list(binding) if is_many else [binding]


def rows_of(keys: list[Key]) -> list[tuple[Label, ...]]:
    parts = [[cells[code] for code in codes.tolist()] for cells, codes in map(own_labels, keys)]
    return list(zip(*parts, strict=True))


def distinct_rows(keys: list[Key]) -> Listing:
    rows = rows_of(keys)
    seen: set[tuple[Label, ...]] = set()
    for at, row in enumerate(rows):
        if row in seen:
            message = f"{keys[0].name} lists {show_labels(row)} twice"
            raise keys[0].table.fault("repeated-key", message, at, "keep one of them")
        seen.add(row)
    return rows if len(keys) > 1 else [row[0] for row in rows]

"""A column of timestamps: the order of day and month, time zones, and changes of the clocks."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from gridlang.compiler.arrays import Positions, Set, show_label
from gridlang.data.columns import Cell, Coded, CodedColumn, Column, is_blank
from gridlang.data.names import folded
from gridlang.data.table import Table
from gridlang.data.timestamps import Readings, fixed_offset, readings, zone_named
from gridlang.grammar.diagnostics import GridError

_CLOCK = re.compile(r"\d\d?(:\d\d){1,2}( ?[AaPp][Mm])?")
Fault = Callable[[str, str, int, str], GridError]
"""Makes an error from a code, a message, the number of a distinct cell and a hint."""


def read_moments(
    cells: Sequence[Cell], table: Table, fault: Fault, known: Set | None
) -> list[datetime] | None:
    """The cells as timestamps, or None if they are something else."""
    date_format = table.format.date_format
    sample = [_readings(cell, date_format) for cell in cells[:: max(len(cells) // 40, 1)]]
    if 2 * sum(each is not None for each in sample) <= len(sample):
        return None
    found = []
    for at, cell in enumerate(cells):
        each = _readings(cell, date_format)
        if each is None or not any(each):
            like = f" like `{date_format}`" if date_format else ""
            hint = "mend the cell; for another spelling, " + table.stating("date_format: ...")
            raise fault("bad-timestamp", f"`{cell}` is not a timestamp{like}", at, hint)
        found.append(each)
    day_first, month_first = ([each[way] for each in found if each[way]] for way in (0, 1))
    ways = [way for way in (day_first, month_first) if len(way) == len(cells)]
    if len(ways) == 2 and known is not None:
        ways = [way for way in ways if all(m in known.position for m in way)] or ways
    if ways and ways[0] == ways[-1]:
        return [moment for moment in ways[0] if moment]
    raise _unclear_order(cells, found, table, fault)


def _readings(cell: Cell, date_format: str | None) -> Readings | None:
    if isinstance(cell, datetime):
        return Readings(cell, cell)
    return readings(str(cell), date_format) if isinstance(cell, str) or date_format else None


def _unclear_order(
    cells: Sequence[Cell], found: list[Readings], table: Table, fault: Fault
) -> GridError:
    only = [next((at for at, each in enumerate(found) if not each[w]), None) for w in (1, 0)]
    if only[0] is not None and only[1] is not None:
        message = f"`{cells[only[0]]}` has the day first, but `{cells[only[1]]}` the month"
        return fault("bad-timestamp", message, max(only[0], only[1]), "write all dates one way")
    at = next(at for at, each in enumerate(found) if each[0] != each[1])
    mark = "/" if "/" in cells[at] else "-"
    year = "%Y" if len(cells[at].split(mark)[2].split()[0]) > 2 else "%y"
    clock = ("", " %H:%M", " %H:%M:%S")[min(cells[at].count(":"), 2)]
    message = f"`{cells[at]}` could be {found[at][0]:%d %B} or {found[at][1]:%d %B}"
    option = f'date_format: "%d{mark}%m{mark}{year}{clock}"'
    return fault("ambiguous-date", message, at, f"if the day is first, {table.stating(option)}")


def in_zone(moments: Coded, others: Sequence[Positions], table: Table, fault: Fault) -> Coded:
    """Put timestamps in the table's zone. `others` are the codes of each row's other labels."""
    if table.format.timezone is None:
        aware = [moment.tzinfo is not None for moment in moments.cells]
        if len(set(aware)) > 1:
            at = aware.index(not aware[0])
            message = f"of {show_label(moments.cells[0])} and {show_label(moments.cells[at])}, "
            hint = "give all an offset, or " + table.stating("timezone: Europe/Berlin")
            raise fault("bad-timestamp", message + "only one has a time zone", at, hint)
        return moments
    zone = zone_named(table.format.timezone)
    cells, codes = [_placed(moment, zone, 0) for moment in moments.cells], moments.codes.copy()
    for at, moment in enumerate(moments.cells):
        later = _placed(moment, zone, 1)
        if later < cells[at]:
            message = f"{show_label(moment)} does not exist in {zone}: the clocks skip it"
            raise fault("bad-timestamp", message, at, "check the table's time zone")
        if later > cells[at]:
            rows = _second_passes(moments, at, others)
            if rows is None:
                message = f"{show_label(moment)} comes twice in {zone}, and this could be either"
                hint = "give both hours, with the rows in order of time, or write their offsets"
                raise fault("ambiguous-time", message, at, hint)
            codes[rows] = len(cells)
            cells.append(later)
    return Coded(cells, codes)


def _placed(moment: datetime, zone: tzinfo, fold: int) -> datetime:
    if moment.tzinfo:
        return fixed_offset(moment.astimezone(UTC).astimezone(zone))
    return fixed_offset(moment.replace(tzinfo=zone, fold=fold))


def _second_passes(moments: Coded, code: int, others: Sequence[Positions]) -> list[int] | None:
    """The rows that mean the later of two equal clock times, if the order of the rows tells."""
    pairs: dict[tuple[int, ...], list[int]] = {}
    for row in np.flatnonzero(moments.codes == code).tolist():
        pairs.setdefault(tuple(int(other[row]) for other in others), []).append(row)
    if any(len(rows) != 2 for rows in pairs.values()):
        return None
    same = np.ones(len(moments.codes), bool)
    for other, wanted in zip(others, next(iter(pairs)), strict=True):
        same &= other == wanted
    clock = np.array([m.replace(tzinfo=UTC).timestamp() for m in moments.cells])
    steps = np.diff(clock[moments.codes[same]])
    for second, against in ((1, steps[steps <= 0]), (0, steps[steps >= 0])):
        # In order of time the clock stands or runs back only at a change, by an hour at most.
        if len(against) <= 1 + np.ptp(clock) // (300 * 86400) and np.all(abs(against) <= 3600):
            return [rows[second] for rows in pairs.values()]
    return None


def with_dates_and_times_joined(table: Table, sets: Sequence[str]) -> Table:
    """A column of dates and one of times beside it make one label, unless each is a set."""
    names = [folded(header) for header in table.headers[:6]]
    for at in range(len(names) - 1):
        days, clocks = table.columns[at : at + 2]
        if not {*names[at : at + 2]} <= {*map(folded, sets)} and _are_day_and_clock(days, clocks):
            size = len(clocks.coded.cells)
            pairs, codes = np.unique(
                days.coded.codes * size + clocks.coded.codes, return_inverse=True
            )
            cells = [
                _joined(days.coded.cells[p // size], clocks.coded.cells[p % size]) for p in pairs
            ]
            header = table.headers[at + (names[at + 1] in map(folded, sets))]
            return replace(
                table,
                headers=[*table.headers[:at], header, *table.headers[at + 2 :]],
                columns=[
                    *table.columns[:at],
                    CodedColumn(Coded(cells, codes)),
                    *table.columns[at + 2 :],
                ],
                indexed=table.indexed - (at + 1 < table.indexed),
                units={k - (k > at): unit for k, unit in table.units.items()},
            )
    return table


def _are_day_and_clock(days: Column, clocks: Column) -> bool:
    if not len(days) or not all(_CLOCK.fullmatch(str(cell).strip()) for cell in clocks.head(5)):
        return False
    return all(":" not in _day(cell) and readings(_day(cell)) for cell in days.head(5))


def _day(cell: Cell) -> str:
    return str(cell or "").strip().removesuffix(" 00:00:00")


def _joined(day: Cell, clock: Cell) -> str | None:
    return None if is_blank(day) or is_blank(clock) else f"{_day(day)} {str(clock).strip()}"

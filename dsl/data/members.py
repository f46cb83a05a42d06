"""The members that a table gives a set, and the signs that one of them is a mistake."""

from __future__ import annotations

import re
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Label, show_label
from gridlang.data.labels import Key, own_labels
from gridlang.data.names import folded, is_time_word
from gridlang.data.spelling import numeral
from gridlang.data.timestamps import SERIAL

_CLOCK_OR_MONTH = re.compile(r"[0-9]{2}|[0-9]{1,2}(?::[0-9]{2}){1,2}|[0-9]{4}-[0-9]{2}")
_DATED = re.compile(r"(?:19|20)\d\d.*\d:\d\d|\d:\d\d.*(?:19|20)\d\d")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "合计", "总计")


def members_of(key: Key) -> list[Label]:
    """Numbers and timestamps ascending, text in the table's order."""
    labels, codes = own_labels(key)
    used, first = np.unique(codes, return_index=True)
    members: list[Any] = list(
        dict.fromkeys(labels[code] for code in used[np.argsort(first)].tolist())
    )
    if not any(isinstance(member, str) for member in members):
        members.sort()
        _heed_serial_dates(members, key)
        _note_jump(members, key)
    elif all(isinstance(member, str) for member in members):
        _refuse_strays(members, labels, key)
        _note_twins(members, key)
        if is_time_word(key.name):
            _put_in_order_of_time(members, key)
    return members


def _refuse_strays(members: list[str], labels: list[str], key: Key) -> None:
    """A line of totals, or a word among the hours, would otherwise become a member."""
    words = [member for member in members if not numeral(member)]
    totals = [each for each in members[:1] + members[-1:] if folded(each).rstrip(":") in _TOTALS]
    stray = None
    if len(members) > 2 and key.table.file and totals:
        stray = totals[0]
    elif is_time_word(key.name) and 0 < len(words) < len(members) / 3:
        stray = words[0]
    if stray is not None:
        message = f"`{stray}` does not look like a member of {key.name}"
        hint = f"remove it from the table, or list the members of {key.name} yourself"
        raise key.fault("stray-label", message, labels.index(stray), hint)


def _note_twins(members: list[str], key: Key) -> None:
    first: dict[str, str] = {}
    for member in members:
        if (twin := first.setdefault(member.casefold(), member)) != member:
            message = f"`{twin}` and `{member}` are two members of {key.name}"
            key.table.note("similar-labels", message, hint="if they are one, spell them alike")
            return


def _put_in_order_of_time(members: list[str], key: Key) -> None:
    if all(map(_CLOCK_OR_MONTH.fullmatch, members)):
        members.sort(key=lambda member: [int(part) for part in re.split("[-:]", member)])
    elif members and all(map(_DATED.search, members)):
        message = f"`{members[0]}` is read as text, so {key.name} keeps the order of the rows"
        hint = "to read timestamps, " + key.table.stating("date_format: ...")
        key.table.note("text-for-time", message, hint=hint)


def _heed_serial_dates(members: list[Any], key: Key) -> None:
    """Excel shows a date that has lost its format as a number near 45000."""
    timed = is_time_word(key.name) or is_time_word(str(key.header))
    numbers = [member for member in members if not isinstance(member, datetime)]
    if timed and key.table.file and numbers and 30_000 < numbers[0] <= numbers[-1] < 70_000:
        message = f"{key.name} starts at {numbers[0]}, which may be a date as Excel counts them"
        hint = "if it is, " + key.table.stating(f"date_format: {SERIAL}")
        if any(isinstance(number, float) for number in numbers):
            raise key.fault("ambiguous-date", message, 0, hint)
        key.table.note("ambiguous-date", message, hint=hint)


def _note_jump(members: list[Any], key: Key) -> None:
    if len(members) < 6 or not (isinstance(members[0], datetime) or is_time_word(key.name)):
        return
    times = [m.timestamp() if isinstance(m, datetime) and m.tzinfo else m for m in members]
    steps = [later - earlier for earlier, later in pairwise(times)]
    usual = sorted(steps)[len(steps) // 2]
    jumps = [at for at, step in enumerate(steps) if step > 1.5 * usual]
    if 0 < len(jumps) <= len(steps) / 5:
        before, after = map(show_label, members[jumps[0] : jumps[0] + 2])
        more = f", and in {len(jumps) - 1} more places" if len(jumps) > 1 else ""
        hint = "add the missing rows, unless the gap is meant"
        if isinstance(members[0], datetime) and not members[0].tzinfo:
            hint += "; if the clocks change there, " + key.table.stating("timezone: Europe/Berlin")
        key.table.note("time-gap", f"{key.name} jumps from {before} to {after}{more}", hint=hint)

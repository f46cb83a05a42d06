"""Timestamps as people spell them. An aware one always ends up with a fixed offset from UTC."""

from __future__ import annotations

import re
import unicodedata
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from gridlang.grammar.diagnostics import error

SERIAL = "excel"
"""The date format of days counted as a spreadsheet does."""

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar", "feb february februar", "mar march mär märz mrz", "apr april",
            "may mai", "jun june juni", "jul july juli", "aug august", "sep sept september",
            "oct october okt oktober", "nov november", "dec december dez dezember",
        ),
        start=1,
    )
    for name in names.split()
}  # fmt: skip
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? |_|(?<=日))(?P<hour>\d\d?)时?(?:[:.]?(?P<minute>\d\d)分?"
    r"(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?(?: ?(?P<half>[ap])\.?m\.?| uhr)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?)?"
)
_DATES = [
    re.compile(_WEEKDAY + date + _CLOCK)
    for date in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?=[t ])",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|(?<=\d\d\.\d\d\.)\d\d|\d\d(?= ))",
        r"(?P<one>\d\d?)/(?P<two>\d\d?)/(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)-(?P<two>\d\d?)-(?P<year>(?:19|20)\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[ -]?(?P<name>[a-zä]{3,9})"
        r"[.,]?[ -]?(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-zä]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]


class Readings(NamedTuple):
    """A date read with the day first and with the month first; None where there is no such day."""

    day_first: datetime | None
    month_first: datetime | None


def readings(text: str, date_format: str | None = None) -> Readings | None:
    """None for text that does not look like a timestamp. An interval stands for its start."""
    start, dash, end = text.replace(" – ", " - ").partition(" - ")
    if dash and ":" in start and ":" in end and " - " not in (date_format or ""):
        text = start
    if date_format == SERIAL:
        return _from_serial(text)
    if date_format:
        try:
            moment = fixed_offset(datetime.strptime(text, _strptime_format(date_format)))
        except (ValueError, re.error):
            return Readings(None, None) if readings(text) else None
        return Readings(moment, moment)
    if not 6 <= len(text) <= 60:
        return None
    text = unicodedata.normalize("NFKC", text).lower()
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if found is None:
        return None
    parts = found.groupdict()
    if "one" in parts:
        one, two = int(parts["one"]), int(parts["two"])
        return Readings(_moment(parts, two, one), _moment(parts, one, two))
    month = _MONTHS.get(parts["name"]) if "name" in parts else int(parts["month"])
    if month is None:
        return None
    only = _moment(parts, month, int(parts["day"]))
    return Readings(only, only)


def _from_serial(text: str) -> Readings | None:
    """Excel counts days; an export rounds them, so this rounds to the minute."""
    if not re.fullmatch(r"[1-9][0-9]{4}(?:[.,][0-9]+)?", text):
        return readings(text)
    minutes = round(float(text.replace(",", ".")) * 1440)
    moment = datetime(1899, 12, 30) + timedelta(minutes=minutes)
    return Readings(moment, moment)


def _strptime_format(pattern: str) -> str:
    """`DD.MM.YYYY hh:mm`, as a spreadsheet writes it, or a `strptime` format as it is."""
    if "%" in pattern:
        return pattern
    codes = {"yyyy": "%Y", "yy": "%y", "dd": "%d", "d": "%d", "mmm": "%b", "mm": "%m", "m": "%m"}
    codes |= {"hh:mm": "%H:%M", "h:mm": "%H:%M", "hh": "%H", "ss": "%S"}
    tokens = "|".join(sorted(codes, key=len, reverse=True))
    return re.sub(tokens, lambda token: codes[token[0].lower()], pattern, flags=re.IGNORECASE)


def _moment(parts: dict[str, str], month: int, day: int) -> datetime | None:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    hour, minute, second = (int(parts[unit] or 0) for unit in ("hour", "minute", "second"))
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (parts["half"] == "p")
    end_of_day = (hour, minute, second) == (24, 0, 0)
    micro = int((parts["fraction"] or "").ljust(6, "0")[:6])
    try:
        zone = _offset(parts["zone"], parts["offset"])
        moment = datetime(year, month, day, 0 if end_of_day else hour, minute, second, micro, zone)
        return moment + timedelta(days=end_of_day) if 1000 < year < 9000 else None
    except (ValueError, OverflowError):
        return None


def _offset(name: str | None, offset: str | None) -> timezone | None:
    if not offset:
        return timezone(timedelta(hours=_ZONES[name])) if name else None
    digits = offset[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    shift = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-shift if offset[0] == "-" else shift)


def fixed_offset(moment: datetime) -> datetime:
    """Python compares times within one zone by the clock, and so would merge a repeated hour."""
    offset = moment.utcoffset()
    zone = None if offset is None else timezone(offset)
    return datetime(*moment.timetuple()[:6], moment.microsecond, zone)


def zone_named(name: str) -> tzinfo:
    import zoneinfo

    fixed = re.fullmatch(r"(?:utc|gmt)?([+-][01]?\d(?::?[0-5]\d)?)|utc", name.lower())
    try:
        return (fixed and _offset("utc", fixed[1])) or zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = "use a name such as Europe/Berlin, Asia/Shanghai or UTC, or an offset: +01:00"
        raise error("bad-option", f"`{name}` is not a time zone", hint=hint) from None

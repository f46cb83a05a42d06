"""Bytes to text: byte-order marks, UTF-16, Windows-1252, GBK and every kind of line end."""

from __future__ import annotations

import codecs
import difflib
import re
import stat
from contextlib import suppress
from pathlib import Path

from gridlang import limits
from gridlang.grammar.diagnostics import GridError, Span, error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SOURCE_SUFFIXES = (".grid", ".yaml", ".yml")
_WESTERN_LETTERS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüÿŒœ"
_WESTERN_SIGNS = "€£¥§©®°±²³µ·×÷«»¿¡ºª‘’‚“”„–—…•‰™´½¼\xa0\xad"
_HOW_TO_STATE = "save it as UTF-8; for a table, the run file can state it: `encoding: cp1250`"


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, with `\\n` for every line end and no byte-order mark."""
    return decode(read_bytes(path), str(path), encoding)[0]


def read_bytes(path: str | Path) -> bytes:
    span, path = Span(str(path)), Path(path)
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode) and not stat.S_ISFIFO(found.st_mode):
            raise error("unreadable-file", "this is a folder or a device, not a file", span)
        what = "source_size" if path.suffix.lower() in _SOURCE_SUFFIXES else "file_size"
        limits.check(what, found.st_size, span)
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise missing_file(path) from None
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", cause)
        raise error("unreadable-file", f"cannot read this file: {reason}", span) from cause


def decode(raw: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that it was read in. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    chosen = marked or encoding or _unmarked(raw, file)
    try:
        text = raw.decode(chosen)
    except LookupError:
        hint = "use a name such as utf-8, utf-16, cp1252 or gbk"
        raise error("bad-encoding", f"`{chosen}` is not an encoding", hint=hint) from None
    except UnicodeError as cause:
        span = Span(file, raw.count(b"\n", 0, getattr(cause, "start", 0)) + 1)
        raise error("bad-encoding", f"this is not {chosen} text", span, _HOW_TO_STATE) from None
    if "\0" in text:
        raise _binary(file)
    if "\r" in text:
        text = re.sub("\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
    # DOS programs end a file with Ctrl-Z.
    return text.replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a"), chosen


def _unmarked(raw: bytes, file: str) -> str:
    if b"\0" in raw:
        even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
        if max(even, odd) < min(len(raw), 4096) / 8 or min(even, odd) > max(even, odd) / 4:
            raise _binary(file)
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as cause:
        return _code_page(raw, Span(file, raw.count(b"\n", 0, cause.start) + 1))
    return "utf-8"


def _code_page(raw: bytes, span: Span) -> str:
    """The one code page in which the bytes read as a language; anything less is refused."""
    words = list(dict.fromkeys(re.findall(rb"(?<![@-\xff])[@-\x7f]*+[\x80-\xff][@-\xff]*", raw)))
    western, chinese = all(map(_is_western, words)), _is_chinese(raw)
    if western != chinese:
        return "cp1252" if western else "gb18030"
    stray = next((word for word in words if "\ufffd" in word.decode("utf-8", "replace")), words[0])
    readings = (
        f"`{stray[:40].decode(page, 'replace')}` in {name}"
        for page, name in (("cp1252", "Windows-1252"), ("gb18030", "GBK"))
    )
    message = f"this is not UTF-8, and its encoding is unclear: it has {' or '.join(readings)}"
    raise error("bad-encoding", message, span, _HOW_TO_STATE)


def _is_western(word: bytes) -> bool:
    """Accents come among plain letters, and signs come alone or in pairs."""
    with suppress(UnicodeDecodeError):
        word.decode("utf-8")
        return False
    text = word.decode("cp1252", "replace")
    if re.search("[A-Za-z][£¥³]+[a-z]|[£¥][^\x00-\x7f]", text):
        return False
    for run in re.findall("[^\x00-\x7f]+", text.replace("\xa0", " ")):
        letters = sum(character in _WESTERN_LETTERS for character in run)
        signs = sum(character in _WESTERN_SIGNS for character in run)
        if letters + signs < len(run) or letters > 3 or len(run) > 4:
            return False
        if letters and len(run) > 1 and not re.search("[A-Za-z]", text):
            return False
    return True


def _is_chinese(raw: bytes) -> bool:
    """Most characters are everyday ones, which GB 2312 puts in its rows A1 to D7."""
    try:
        text = raw.decode("gb18030")
    except UnicodeDecodeError:
        return False
    codes = [character.encode("gb18030") for character in set(text) if not character.isascii()]
    everyday = sum(0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1 for code in codes)
    return everyday > 0.6 * len(codes)


def _binary(file: str) -> GridError:
    hint = "check the file's name: a workbook must end in .xlsx, and an archive must be unpacked"
    return error("binary-file", "this is not a text file", Span(file), hint)


def missing_file(path: Path, span: Span | None = None) -> GridError:
    return error("missing-file", f"there is no file `{path}`", span, _near(path))


def _near(path: Path) -> str:
    with suppress(OSError, ValueError):
        names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
        for close in difflib.get_close_matches(path.name.lower(), names, 1, 0.75):
            return f"did you mean `{names[close]}`?"
    return "a path in a model or run file is relative to that file"

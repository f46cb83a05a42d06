"""The model library: listing it, and copying a model out with the files that it needs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from gridlang.data.atomic import replacing
from gridlang.data.text import read_text
from gridlang.grammar.diagnostics import error
from gridlang.grammar.parser import parse
from gridlang.request import Request
from gridlang.sources import LIBRARY, locate

_FILE_NAME = re.compile(r"[\w./-]+\.(?:grid|yaml|csv|dss)\b")
_COMMENT = re.compile(r"#.*")


def _names(pattern: str) -> list[str]:
    paths = (path for path in LIBRARY.glob(pattern) if path.suffix in (".grid", ".yaml"))
    return sorted({path.relative_to(LIBRARY).with_suffix("").as_posix() for path in paths})


def _summary(name: str) -> str:
    """The first line of a run file's opening comment, else of its model's."""
    opening = read_text(LIBRARY / _file_of(name)).partition("\n")[0]
    if not opening.startswith("#"):
        opening = parse(Request.read(LIBRARY / _file_of(name)).text).module.doc.partition("\n")[0]
    return opening.lstrip("# ")


def _file_of(name: str) -> str:
    for suffix in ("", ".yaml", ".grid"):
        if (LIBRARY / f"{name}{suffix}").is_file() and ".." not in Path(name).parts:
            return f"{name}{suffix}"
    locate(name)  # Raises, with the nearest name.
    raise error("missing-file", f"`{name}` is not in the library", hint="see `gridlang library`")


def listing() -> dict[str, str]:
    """What each model does, by name. Files in other folders are parts of these."""
    return {name: _summary(name) for name in _names("*") + _names("papers/*")}


def _needed(path: Path, seen: set[Path]) -> Iterator[Path]:
    """The file and those beside it that it names. Imports from the library stay imports."""
    if path not in seen:
        seen.add(path)
        yield path
        text = _COMMENT.sub("", read_text(path)) if path.suffix in (".grid", ".yaml") else ""
        for name in _FILE_NAME.findall(text):
            if (path.parent / name).is_file():
                yield from _needed(Path(os.path.normpath(path.parent / name)), seen)


def shown(name: str) -> str:
    """The model's text, after that of its run file if it has one."""
    path = LIBRARY / _file_of(name)
    if path.suffix == ".grid":
        return read_text(path)
    run_file = "".join(f"#   {line}".rstrip() + "\n" for line in read_text(path).splitlines())
    return f"# The run file, {path.name}:\n{run_file}\n{Request.read(path).text}"


def copy_out(name: str, folder: Path) -> list[Path]:
    """The files written, the one to run first. Nothing is written if one would be replaced."""
    files = list(_needed(LIBRARY / _file_of(name), set()))
    base = Path(os.path.commonpath([path.parent for path in files]))
    targets = {folder / path.relative_to(base): path.read_bytes() for path in files}
    for target, content in targets.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == content):
            raise error("file-exists", f"`{target}` is already there", hint="name another folder")
    for target, content in targets.items():
        with replacing(target) as partial:
            partial.write_bytes(content)
    return list(targets)

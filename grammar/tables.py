"""The LALR tables, built once and then kept in the user's own cache folder."""

from __future__ import annotations

import os
import sys
import zlib
from functools import cache
from pathlib import Path

import lark

from gridlang.grammar.places import Branch, keep_places

_GRAMMAR = Path(__file__).with_name("gridlang.lark")
_STARTS = ["module", "lone_expression", "lone_options"]


@cache
def load_parser() -> lark.Lark:
    grammar = _GRAMMAR.read_text(encoding="utf-8")
    parser = lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        start=_STARTS,
        tree_class=Branch,
        cache=_cache_file(grammar) or False,
    )
    keep_places(parser, _STARTS[0])
    return parser


@cache
def terminals() -> dict[str, str]:
    """The grammar's name for each keyword and sign."""
    return {terminal.pattern.value: terminal.name for terminal in load_parser().terminals}


def _cache_file(grammar: str) -> str | None:
    """Lark's cache is a pickle, so it is never kept where another user could write."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridlang"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    if not os.access(folder, os.W_OK):
        return None
    versions = f"{lark.__version__}-{sys.implementation.cache_tag}"
    return str(folder / f"tables-{zlib.crc32(grammar.encode()):08x}-{versions}")

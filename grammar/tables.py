"""The LALR tables, built once and then kept in the user's own cache folder."""

from __future__ import annotations

import os
import sys
import zlib
from functools import cache
from operator import itemgetter
from pathlib import Path

import lark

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
        propagate_positions=True,
        cache=_cache_file(grammar) or False,
    )
    _skip_idle_rules(parser)
    return parser


def _skip_idle_rules(parser: lark.Lark) -> None:
    """An operand passes a dozen levels of precedence, and Lark would copy its place at each."""
    callbacks = parser.parse_interactive(start=_STARTS[0]).parser_state.parse_conf.callbacks
    for rule in parser.rules:
        only = rule.expansion[0] if len(rule.expansion) == 1 else None
        is_idle = rule.options.expand1 and not rule.alias and not rule.options.empty_indices
        if is_idle and only and not only.is_term and not only.name.startswith("_"):
            callbacks[rule] = itemgetter(0)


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
    return str(folder / f"parser-{zlib.crc32(grammar.encode()):08x}-{versions}")

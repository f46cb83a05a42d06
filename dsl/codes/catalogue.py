"""What each diagnostic code means. Run this module to write docs/lint.md from codes.toml."""

from __future__ import annotations

import textwrap
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from gridlang.compiler.check.wording import suggestion
from gridlang.grammar.diagnostics import error

_WIDTH = 100


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("codes.toml").read_text(encoding="utf-8"))


@cache
def codes() -> dict[str, dict[str, str]]:
    """Each code's `text`; for a lint rule also its `severity`, and `wrong` and `right` examples."""
    return {
        code: {"text": entry} if isinstance(entry, str) else entry
        for section in _catalogue()["section"]
        for code, entry in section["codes"].items()
    }


def _filled(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), _WIDTH, break_on_hyphens=False)


def explain(code: str) -> str:
    entry = codes().get(code)
    if entry is None:
        hint = suggestion(code, codes(), "a code is the word in brackets, as in `error[syntax]`")
        raise error("unknown-code", f"`{code}` is not a code", hint=hint)
    title = f"{code} ({entry['severity']})" if "severity" in entry else code
    parts = [title, _filled(entry["text"])]
    if "wrong" in entry:
        parts += ["For example:", textwrap.indent(entry["wrong"].strip(), "    ")]
        parts += ["Mended:", textwrap.indent(mended(entry).strip(), "    ")]
    return "\n\n".join(parts)


def mended(entry: dict[str, str]) -> str:
    """The example with `right` in place of its last line."""
    return "\n".join([*entry["wrong"].strip().splitlines()[:-1], entry["right"].strip()])


def manual() -> str:
    parts = [_catalogue()["introduction"].strip()]
    for section in _catalogue()["section"]:
        parts.append(f"## {section['title']}")
        brief = {code: text for code, text in section["codes"].items() if isinstance(text, str)}
        parts += (_rule(code, codes()[code]) for code in section["codes"] if code not in brief)
        if brief:
            rows = (f"| `{code}` | {' '.join(text.split())} |" for code, text in brief.items())
            parts.append("\n".join(["| Code | Meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts) + "\n"


def _rule(code: str, entry: dict[str, str]) -> str:
    parts = [f"### {code}", _filled(f"{entry['severity'].capitalize()}. {entry['text']}")]
    if "wrong" in entry:
        fence = f"grid error={code}" if entry["severity"] == "error" else "grid lint"
        parts.append(f"```{fence}\n{entry['wrong'].strip()}\n```")
        parts.append(f"The last line, mended:\n\n```text\n{entry['right'].strip()}\n```")
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(manual(), end="")

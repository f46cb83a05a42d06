"""Equations and a table of symbols, laid out as a LaTeX or a Markdown document."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from gridlang.editor import notation
from gridlang.editor.notation import width, words, wrapped

_LINE = 84
_HAS_GLYPH = "[À-ÏÑ-Ýß-ïñ-ýÿ–—‘’“”]"
_COLUMNS = ("Symbol", "Name", "Unit", "Meaning")
_SHARES = (0.19, 0.26, 0.14, 0.31)
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,array,longtable}
\setlength{\parindent}{0pt}
\allowdisplaybreaks"""


class Equation(NamedTuple):
    """`body` and `over`, its ranges, may be broken where they have a newline."""

    body: str
    over: str = ""
    name: str = ""


class Section(NamedTuple):
    title: str
    items: list[Equation | str]


class Entry(NamedTuple):
    symbol: str
    name: str
    unit: str
    meaning: str


class Page(NamedTuple):
    title: str
    symbols: dict[str, list[Entry]]
    sections: list[Section]


def as_latex(page: Page) -> str:
    lines = [r"\begin{document}", rf"\section*{{{_tex(page.title)}}}", *_latex_table(page)]
    for section in page.sections:
        lines += ["", rf"\subsection*{{{_tex(section.title)}}}"]
        for item in section.items:
            if isinstance(item, str):
                lines.append(_tex(item))
            else:
                lines += [r"\begin{equation}", _display(item), r"\end{equation}"]
    body = "\n".join([*lines, r"\end{document}", ""])
    return "\n".join([_PREAMBLE, *_stand_ins(body), body])


def as_markdown(page: Page) -> str:
    blocks = [f"# {_markdown(page.title)}"]
    for group, entries in page.symbols.items():
        rows = [_COLUMNS, ("---",) * len(_COLUMNS)]
        rows += [(f"${e.symbol}$", *map(_markdown, (e.name, e.unit, e.meaning))) for e in entries]
        blocks += [f"## {group}", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    for section in page.sections:
        blocks.append(f"## {_markdown(section.title)}")
        for item in section.items:
            blocks.append(_markdown(item) if isinstance(item, str) else f"$$\n{_display(item)}\n$$")
    return "\n\n".join(blocks) + "\n"


def _display(equation: Equation) -> str:
    room = _LINE - len(equation.name)
    lines = wrapped(equation.body, room)
    if equation.over:
        ranges = wrapped(rf"\forall\, {equation.over}", room)
        if width(lines[-1]) + width(ranges[0]) + 4 < room:
            lines[-1] += r" \qquad " + ranges.pop(0)
        lines += ranges
    text = lines[0]
    if len(lines) > 1:
        text = r"\begin{aligned} & " + " \\\\\n& \\quad {} ".join(lines) + r" \end{aligned}"
    return text + (rf" \tag{{${words(equation.name)}$}}" if equation.name else "")


def _latex_table(page: Page) -> Iterator[str]:
    if not page.symbols:
        return
    # With set widths, one run of LaTeX is enough to line the columns up.
    columns = (rf">{{\raggedright\arraybackslash}}p{{{share}\linewidth}}" for share in _SHARES)
    yield rf"\begin{{longtable}}{{{''.join(columns)}}}"
    yield r"\hline " + " & ".join(_COLUMNS) + r" \\ \hline \endhead"
    for group, entries in page.symbols.items():
        yield rf"\multicolumn{{4}}{{l}}{{\rule{{0pt}}{{3ex}}\textbf{{{group}}}}} \\*"
        for entry in entries:
            unit = f"${notation.unit(entry.unit)}$" if entry.unit else ""
            yield rf"${entry.symbol}$ & {_tex(entry.name)} & {unit} & {_tex(entry.meaning)} \\"
    yield r"\hline \end{longtable}"


def _tex(text: str) -> str:
    signs = notation.SIGNS | {"`": ""}
    plain = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())
    return "".join(_in_text(signs[char]) if char in signs else char for char in plain)


def _in_text(sign: str) -> str:
    return rf"\ensuremath{{{sign}}}" if sign[-1:].isalpha() or sign in ("<", ">") else sign


def _stand_ins(body: str) -> Iterator[str]:
    """pdfLaTeX stops at a character it has no glyph for; it prints the code point instead."""
    for char in sorted({c for c in body if not c.isascii() and not re.match(_HAS_GLYPH, c)}):
        code = f"{ord(char):04X}"
        yield rf"\ifdefined\Uchar\else\DeclareUnicodeCharacter{{{code}}}{{[U+{code}]}}\fi"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", html.escape(" ".join(text.split()), quote=False))

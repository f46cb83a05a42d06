"""Highlighting for Pygments, and so for Sphinx, MkDocs and minted."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from gridlang.grammar import tokens as t


def _one_of(words: Iterable[str]) -> str:
    return rf"(?:{'|'.join(sorted(words))})\b"


_UNIT = rf"(?!{_one_of(t.KEYWORDS)})(?:{t.UNIT})"
_NAMED = t.RESERVED_STARTERS - {"network", "import", "report", "expect"}
_INFIXES = ("and", "else", "for", "in", "or", "then", "within")
# A word that is not reserved is a keyword only if an operand follows it.
_OPERAND_FOLLOWS = rf'(?= +(?!{_one_of(_INFIXES)})[\w"(])'
_ANYWHERE: list[Any] = [
    (r"\s+", Whitespace),
    (r"##.*", String.Doc),
    (r"#.*", Comment.Single),
    (t.TEXT, String),
    (rf"({t.NUMBER})( *)({_UNIT})", bygroups(Number, Whitespace, Keyword.Type)),
    (t.NUMBER, Number),
    (r"\.\.", Operator),
    (rf"(:)( *)({_UNIT})(?= *=[^=>])", bygroups(Punctuation, Whitespace, Keyword.Type)),
    (rf"(\.)({t.WORD})", bygroups(Punctuation, Name.Attribute)),
    (
        rf"(param|var|let)(\s+)({t.WORD})",
        bygroups(Keyword.Declaration, Whitespace, Name.Variable),
        "head",
    ),
    (
        rf"({_one_of(_NAMED)})(\s+)({t.WORD})",
        bygroups(Keyword.Declaration, Whitespace, Name.Class),
    ),
    (_one_of(t.RESERVED), Keyword),
    (rf"{_one_of(t.KEYWORDS)}{_OPERAND_FOLLOWS}|nonconvex\b|solver(?=\()", Keyword),
    (_one_of({"true", "false", "pi", "inf"}), Keyword.Constant),
    (rf"{t.WORD}(?=\()", Name.Function),
    (t.WORD, Name),
    (r"[()\[\]{},:]", Punctuation),
    (r".", Operator),
]


class GridLexer(RegexLexer):
    name = "gridlang"
    aliases: ClassVar[list[str]] = ["gridlang", "grid"]
    filenames: ClassVar[list[str]] = ["*.grid"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": _ANYWHERE,
        "head": [
            (r"\[", Punctuation, "indices"),
            (rf"(:)( *)({_UNIT})", bygroups(Punctuation, Whitespace, Keyword.Type), "#pop"),
            (r"", Whitespace, "#pop"),
        ],
        "indices": [(r"\[", Punctuation, "#push"), (r"\]", Punctuation, "#pop"), *_ANYWHERE],
    }

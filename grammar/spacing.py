"""How the formatter spells a token, and whether it puts a space between two."""

from __future__ import annotations

from gridlang.grammar.tokens import CLOSERS, Lexeme, quote, unquote


def spelling(lexeme: Lexeme) -> str:
    is_curly = lexeme.kind == "TEXT" and lexeme.text[0] + lexeme.text[-1] != '""'
    return quote(unquote(lexeme.text)) if is_curly else lexeme.text


def ends_operand(lexeme: Lexeme) -> bool:
    return lexeme.kind in ("NAME", "NUMBER", "TEXT", "UNIT") or lexeme.text in CLOSERS.values()


def needs_space(earlier: Lexeme | None, left: Lexeme, right: Lexeme) -> bool:
    """`earlier` is the token before `left`. The braces of blocks are not judged here."""
    if left.text in CLOSERS or right.text in (*CLOSERS.values(), ",", ":"):
        return False
    if left.text in ("+", "-"):
        return earlier is not None and ends_operand(earlier)
    if "^" in (left.text, right.text):
        # Without the spaces, the power would become part of the unit, or make MATLAB's `.^`.
        base = left if right.text == "^" else earlier
        return base is not None and (base.kind == "UNIT" or base.text.endswith("."))
    if left.text in (".", "..") or right.text in (".", ".."):
        return _would_fuse(left, right)
    if right.text == "[":
        return not ends_operand(left)
    if right.text == "(":
        return left.kind != "NAME" and left.text != "solver"
    return not (left.kind == "NUMBER" and right.text.startswith("%"))


def _would_fuse(left: Lexeme, right: Lexeme) -> bool:
    if left.kind == "NUMBER":
        return right.text == "." or left.text.endswith(".")
    return right.kind == "NUMBER" and right.text.startswith(".")

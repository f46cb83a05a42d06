"""Names the mistake behind a syntax error, and a way to mend it."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from gridlang.grammar.diagnostics import Diagnostic
from gridlang.grammar.phrasebook import FOREIGN_KEYWORDS, FORMS, REPLACEMENTS
from gridlang.grammar.tokens import CLOSERS, RESERVED, STARTERS, Source

_NOUNS = {"NUMBER": "a value", "NAME": "a name", "UNIT": "a unit", "TEXT": "text in quotes"}


@dataclass(frozen=True)
class Mistake:
    """The statement that starts at lexeme `first` cannot go on with lexeme `at`."""

    source: Source
    first: int
    at: int
    expected: frozenset[str]

    @property
    def found(self) -> str:
        return self.source.word(self.at)

    @property
    def previous(self) -> str:
        return self.source.word(self.at - 1)

    @property
    def keyword(self) -> str:
        return self.source.word(self.first)

    @property
    def is_cut_short(self) -> bool:
        """Whether the file ends, or another statement begins, where more was due."""
        source = self.source
        goes_on = source.kind(self.at + 1) == "SIGN" and source.word(self.at + 1) not in "(-"
        starts = self.found in STARTERS and source.starts_line(self.at) and not goes_on
        return self.at > self.first and (not self.found or starts)

    @property
    def form(self) -> str:
        return f"the form is `{FORMS[self.keyword]}`" if self.keyword in FORMS else ""

    def open_bracket(self) -> int | None:
        opened: list[int] = []
        for index in range(self.first, self.at):
            if self.source.word(index) in CLOSERS:
                opened.append(index)
            elif self.source.word(index) in CLOSERS.values() and opened:
                opened.pop()
        return opened[-1] if opened else None

    def closer_ahead(self) -> str:
        """The first closing bracket in the rest of the statement that no bracket there opens."""
        depth = 0
        for index in range(self.at, len(self.source.lexemes)):
            word = self.source.word(index)
            depth += (word in CLOSERS) - (word in CLOSERS.values())
            if depth < 0:
                return word
            starts = word in STARTERS and self.source.is_name(index + 1)
            if starts and depth == 0 and self.source.starts_line(index):
                break
        return ""

    def say(self, code: str, message: str, hint: str, at: int | None = None) -> Diagnostic:
        lexemes = self.source.lexemes
        index = min(self.at if at is None else at, len(lexemes) - 1)
        return Diagnostic(code, message, lexemes[index].span(self.source.file), hint)


def classify(mistake: Mistake) -> Diagnostic:
    return next(filter(None, (rule(mistake) for rule in _RULES)), None) or _unexpected(mistake)


def _bad_text(m: Mistake) -> Diagnostic | None:
    if m.source.kind(m.at) != "SIGN":
        return None
    if m.found[0] in '"“”„＂':
        return m.say("unclosed-text", "this text has no closing quote", 'end it with `"`')
    if m.found[0] in "'‘’" and len(m.found) > 1:
        return m.say("syntax", "text takes double quotes", f'write `"{m.found[1:-1]}"`')
    return None


def _foreign_sign(m: Mistake) -> Diagnostic | None:
    if m.source.kind(m.at) != "SIGN":
        return None
    if m.found in REPLACEMENTS:
        return m.say("syntax", f"`{m.found}` cannot stand here", REPLACEMENTS[m.found])
    if len(m.found) == 1 and not (m.found.isascii() and m.found.isprintable()):
        name = f"U+{ord(m.found):04X} {unicodedata.name(m.found, '')}".strip()
        return m.say("syntax", f"the character {name} cannot stand here", "remove or retype it")
    return None


def _unknown_statement(m: Mistake) -> Diagnostic | None:
    if m.at != m.first or m.source.kind(m.at) != "WORD" or "let" not in m.expected:
        return None
    word = m.found.lower()
    close = get_close_matches(word, sorted(STARTERS), n=1, cutoff=0.65)
    if word == "solve":
        hint = "name the solution: `let plan = solve Model`"
    elif word in ("for", "if"):
        hint = "indices and filters go in brackets: `constraint name[i in S if test]: ...`"
    elif m.source.word(m.at + 1) in ("=", "["):
        hint = "begin it with a keyword such as `let`, `param` or `constraint`"
    elif meant := FOREIGN_KEYWORDS.get(word) or next(iter(close), None):
        hint = f"did you mean `{meant}`?"
    else:
        hint = "begin it with a keyword, or put an operator before it to go on with the line above"
    return m.say("unknown-statement", f"a statement cannot begin with `{m.found}`", hint)


def _bracket(m: Mistake) -> Diagnostic | None:
    opened, is_closer = m.open_bracket(), m.found in CLOSERS.values()
    if opened is None:
        if is_closer and (m.found != "}" or "let" in m.expected):
            message = f"`{m.found}` closes nothing"
            return m.say("unmatched-bracket", message, "remove it, or add the opening bracket")
        return None
    opener = m.source.word(opened)
    closer = CLOSERS[opener]
    if m.is_cut_short or m.closer_ahead() != closer:
        is_due = closer in m.expected and not m.is_cut_short
        hint = f"add `{closer}` before the `{m.found}`" if is_due else f"close it with `{closer}`"
        return m.say("unclosed-bracket", f"`{opener}` is never closed", hint, opened)
    return None


def _reserved_word(m: Mistake) -> Diagnostic | None:
    if m.found not in RESERVED or "NAME" not in m.expected or m.is_cut_short:
        return None
    if "NUMBER" in m.expected and m.found not in STARTERS:
        return None
    message = f"`{m.found}` is a reserved word and cannot be a name"
    return m.say("reserved-word", message, f"choose another name, such as `{m.found}_`")


def _equals(m: Mistake) -> Diagnostic | None:
    if m.found == "=" and "==" in m.expected:
        if m.previous in ("<", ">", "="):
            return None
        return m.say("single-equals", "`=` defines a name; it does not compare", "write `==`")
    if m.found == "=" and m.previous in ("<", ">", "!"):
        return m.say("syntax", "a space splits this operator", f"write `{m.previous}=`")
    if m.found == "==" and "=" in m.expected:
        return m.say("syntax", "`==` compares; it does not define a name", "write `=`")
    if m.found == "=>" and m.keyword in ("var", "bound"):
        return m.say("syntax", "`=>` is an implication", "write `>=`")
    return None


def _head(m: Mistake) -> Diagnostic | None:
    if m.keyword not in ("constraint", "minimize", "maximize") or m.open_bracket() is not None:
        return None
    if ":" not in m.expected and m.at != m.first + 1:
        return None
    is_unnamed = m.at == m.first + 1 or m.found in ("(", "+", "-", "*", "/", "<=", ">=", "==")
    if is_unnamed:
        return m.say("syntax", f"`{m.keyword}` needs a name and a `:` first", m.form, m.first)
    return m.say("syntax", f"a `:` is missing after `{m.previous}`", m.form, m.at - 1)


def _after_number(m: Mistake) -> Diagnostic | None:
    source = m.source
    if source.kind(m.at) == "NUMBER" and m.previous == "%":
        return m.say("syntax", "`%` means per cent", REPLACEMENTS["%"], m.at - 1)
    comma = m.at if m.found == "," else m.at - 1
    is_split = source.kind(comma - 1) == source.kind(comma + 1) == "NUMBER"
    if source.word(comma) == "," and is_split:
        hint = "write a decimal point, and no separator between thousands"
        return m.say("syntax", "a number cannot hold a comma", hint, comma)
    start = m.at - 1
    while start > m.first and source.kind(start) != "NUMBER":
        start -= 1
    unit = source.unit_at(start + 1) if m.first < start < m.at - 1 else None
    if unit and unit[1] == m.at and m.found == "(":
        hint = "put spaces around `*` and `/` after a unit, and `*` between a number and a name"
        return m.say(
            "syntax", f"`{unit[0].text}` after a number is read as a unit", hint, start + 1
        )
    return None


def _conditional(m: Mistake) -> Diagnostic | None:
    hint = "write `if test then a else b`"
    if "else" in m.expected and "let" not in m.expected and m.source.kind(m.at) != "NUMBER":
        return m.say("syntax", "this `if` has no `else`", hint, m.at - m.is_cut_short)
    if "then" in m.expected:
        return m.say("syntax", "this `if` has no `then`", hint, m.at - m.is_cut_short)
    if m.found in ("if", "else") and "+" in m.expected and m.keyword != "constraint":
        return m.say("syntax", "the test comes first in a conditional", hint)
    if m.found == "for" and m.previous and "+" in m.expected and m.open_bracket() is None:
        return m.say("syntax", "`for` stands only inside a call such as `sum`", REPLACEMENTS["∀"])
    if m.found == "for" and m.open_bracket() is not None and "," in m.expected:
        hint = "write one `for`, inside a call: `sum(x[i, j] for i in S, j in T)`"
        return m.say("syntax", "`for` cannot stand here", hint)
    return None


def _unexpected(m: Mistake) -> Diagnostic:
    wanted = _wanted(m.expected)
    hint = m.form or f"write {wanted} here"
    if m.is_cut_short:
        return m.say("syntax", f"expected {wanted} after `{m.previous}`", hint, m.at - 1)
    is_operand = m.source.kind(m.at) != "SIGN" or m.found == "("
    if "+" in m.expected and "NUMBER" not in m.expected and is_operand:
        hint = "is an operator, such as `*`, or a comma missing before it?"
    elif "TEXT" in m.expected and "NUMBER" not in m.expected:
        hint = f"put the name in double quotes: `{FORMS.get(m.keyword, '')}`"
    found = m.found if len(m.found) < 40 else m.found[:37] + "..."
    return m.say("syntax", f"expected {wanted}, found `{found}`", hint)


def _wanted(expected: frozenset[str]) -> str:
    if "NUMBER" in expected:
        return "a value"
    goes_on = "+" in expected
    options = [noun for kind, noun in _NOUNS.items() if kind in expected and not goes_on]
    shown = expected - _NOUNS.keys() - STARTERS
    if goes_on:
        options.append("an operator")
        shown &= {")", "]", "}", "{", ",", ":", "with"}
    options += [f"`{text}`" for text in sorted(shown)]
    if "let" in expected:
        options.append("a new statement")
    return " or ".join(filter(None, [", ".join(options[:-1]), *options[-1:]]))


_RULES: tuple[Callable[[Mistake], Diagnostic | None], ...] = (
    _bad_text,
    _foreign_sign,
    _unknown_statement,
    _bracket,
    _reserved_word,
    _equals,
    _head,
    _after_number,
    _conditional,
)

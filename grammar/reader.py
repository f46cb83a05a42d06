"""Feeds tokens to the LALR parser, and after an error resumes at the next statement."""

from __future__ import annotations

from bisect import bisect_left

from lark import Token, UnexpectedToken

from gridlang.grammar.diagnostics import Diagnostic
from gridlang.grammar.mistakes import Mistake, classify
from gridlang.grammar.places import Branch
from gridlang.grammar.tables import load_parser, terminals
from gridlang.grammar.tokens import KEYWORDS, RESERVED, STARTERS, Lexeme, Source

MAX_ERRORS = 100
_LISTS = ("_statement", "_statements", "_options")
_BLOCK_HEADS = ("model", "function", "repeat")
_END = "$END"


class Reader:
    """One pass over the lexemes `first:stop`. `taken` has them as the parser understood them."""

    def __init__(self, source: Source, rule: str, first: int = 0, stop: int | None = None) -> None:
        self.source = source
        self.rule = rule
        self.stop = len(source.lexemes) if stop is None else stop
        self._begin(first, is_careful=False)

    def read(self) -> Branch | None:
        """Most text is sound, so each token is tried out only once one has been refused."""
        first = self.index
        try:
            return self._read()
        except UnexpectedToken:
            self._begin(first, is_careful=True)
            return self._read()

    def _begin(self, first: int, is_careful: bool) -> None:
        self.index, self._is_careful = first, is_careful
        self.diagnostics: list[Diagnostic] = []
        self.broken: set[str] = set()
        self.taken: list[Lexeme] = []
        self._state = load_parser().parse_interactive(start=self.rule).parser_state
        self._table = self._state.parse_conf.states

    def _read(self) -> Branch | None:
        while len(self.diagnostics) < MAX_ERRORS:
            while self.index < self.stop and self._advance():
                pass
            if self.index >= self.stop and self._accepts(_END):
                return self._state.feed_token(Token(_END, ""), is_end=True)
            if not self._recover():
                break
        return None

    def _advance(self) -> bool:
        lexeme, after = self.source.lexemes[self.index], self.index + 1
        is_fixed = lexeme.kind in ("WORD", "SIGN")
        terminal = terminals().get(lexeme.text, "UNKNOWN") if is_fixed else lexeme.kind
        if "UNIT" in self._table[self._state.position] and (unit := self._unit()):
            (lexeme, after), terminal = unit, "UNIT"
        elif self.source.is_name(self.index) and not self._accepts(terminal):
            lexeme, terminal = Lexeme("NAME", *lexeme[1:]), "NAME"
        if self._is_careful and terminal != "UNIT" and not self._accepts(terminal):
            return False
        self._state.feed_token(lexeme.token(terminal))
        self.taken.append(lexeme)
        self.index = after
        return True

    def _unit(self) -> tuple[Lexeme, int] | None:
        """In a faulty text, a word that opens a line after a number may be a bad statement."""
        source = self.source
        unit = source.unit_at(self.index)
        opens_line = self._is_careful and source.starts_line(self.index)
        if unit and opens_line and source.word(self.index - 1) != ":":
            after = source.word(unit[1])
            is_operand = source.kind(unit[1]) in ("WORD", "TEXT") and after not in KEYWORDS
            if is_operand or after in ("=", "[", "(", ":"):
                return None
        return unit

    def _accepts(self, terminal: str) -> bool:
        """Tries the reductions out, as an LALR lookahead may promise what it cannot keep."""
        stack, table, end = self._state.state_stack, self._table, self._state.parse_conf.end_state
        below, pushed = len(stack) - 1, stack[-1:]
        while terminal in table[pushed[-1]]:
            action, rule = table[pushed[-1]][terminal]
            if action.name == "Shift":
                return True
            kept = len(pushed) - len(rule.expansion)
            if kept < 1:
                below += kept - 1
            pushed = pushed[:kept] if kept > 0 else [stack[below]]
            pushed.append(table[pushed[-1]][rule.origin.name][1])
            if pushed[-1] == end:
                return True
        return False

    def _recover(self) -> bool:
        at_end = self.index >= self.stop
        could_start = self.source.kind(self.index) == "WORD" or self.source.word(self.index) == "}"
        if (at_end or (could_start and self.source.starts_line(self.index))) and self._accepts(
            "LET"
        ):
            self._finish_statement()
        expected = {text for text, name in terminals().items() if self._accepts(name)}
        expected |= {name for name in ("NAME", "NUMBER", "TEXT", "UNIT") if self._accepts(name)}
        first = self._discard_statement()
        if at_end and first == self.index and self.rule != "lone_expression":
            return self._close_block()
        self._report(classify(Mistake(self.source, first, self.index, frozenset(expected))))
        if self.rule == "lone_expression":
            return False
        if "{" in expected and self.source.word(first) in _BLOCK_HEADS:
            self._read_orphan_block(self.index)
        self._skip_statement(first)
        self.broken |= _declared_names(self.source, first, self.index)
        return True

    def _report(self, diagnostic: Diagnostic) -> None:
        """A reserved word that was taken for a name is reported once, not at every use."""
        is_echo = diagnostic.code == "reserved-word" and any(
            earlier.message == diagnostic.message for earlier in self.diagnostics
        )
        if not is_echo:
            self.diagnostics.append(diagnostic)

    def _finish_statement(self) -> None:
        self._state.feed_token(Token("LET", "let"))
        del self._state.state_stack[-1], self._state.value_stack[-1]

    def _discard_statement(self) -> int:
        """Pops the unfinished statement, and gives the index of its first lexeme."""
        states, values = self._state.state_stack, self._state.value_stack
        first = self.index
        while values and not any(rule in self._table[states[-1]] for rule in _LISTS):
            states.pop()
            first = min(first, self._index_of(values.pop()))
        return first

    def _index_of(self, value: Token | Branch) -> int:
        if not isinstance(value, Token) and value.outer is None:
            return self.index
        start = (value if isinstance(value, Token) else value.first).start_pos or 0
        return bisect_left(self.source.lexemes, start, key=lambda lexeme: lexeme.start)

    def _close_block(self) -> bool:
        values = reversed(self._state.value_stack)
        brace = next((v for v in values if isinstance(v, Token) and v == "{"), None)
        if brace is None:
            return False
        opening = self.source.lexemes[self._index_of(brace)]
        span, hint = opening.span(self.source.file), "end the block with `}`"
        self.diagnostics.append(Diagnostic("unclosed-bracket", "`{` is never closed", span, hint))
        self._state.feed_token(self.source.lexemes[self.stop - 1].token(terminals()["}"]))
        return True

    def _skip_statement(self, first: int) -> None:
        failed, passed = self.index, list(map(self.source.word, range(first, self.index)))
        braces = passed.count("{") - passed.count("}")
        while self.index < self.stop:
            word, is_past = self.source.word(self.index), self.index > first
            if is_past and self._starts_statement(failed):
                return
            if is_past and word == "}" and braces <= 0 and self._accepts(terminals()["}"]):
                return
            self.index += 1
            if not (word == "{" and self._read_orphan_block(self.index)):
                braces += (word == "{") - (word == "}")
        self.index = self.stop

    def _starts_statement(self, failed: int) -> bool:
        source, index = self.source, self.index
        if not _looks_like_statement(source, index):
            return False
        if source.starts_line(index):
            return True
        return index > failed and source.word(index) in RESERVED

    def _read_orphan_block(self, first: int) -> bool:
        """The body of a statement whose head is wrong is read for its own errors, then let go."""
        if not _looks_like_statement(self.source, first):
            return False
        depth = 1
        for index in range(first, self.stop):
            word = self.source.word(index)
            depth += (word == "{") - (word == "}")
            if depth == 0:
                break
        else:
            return False
        if self.rule == "module":
            body = Reader(self.source, "lone_options", first, index)
            body.read()
            self.diagnostics += body.diagnostics
        self.index = index + 1
        return True


def _looks_like_statement(source: Source, index: int) -> bool:
    word, after = source.word(index), source.word(index + 1)
    if word not in STARTERS:
        return False
    if word in ("network", "nonconvex"):
        return after in ("", "}", ",") or source.kind(index + 1) != "SIGN"
    if word in ("report", "expect", "until", "solver") and after in ("(", "-", "{"):
        return True
    if word in RESERVED and source.starts_line(index) and after in ("", ":"):
        return True
    is_operand = source.kind(index + 1) in ("WORD", "TEXT", "NUMBER")
    return is_operand and after not in ("for", "in", "and", "or", "then", "else")


def _declared_names(source: Source, first: int, stop: int) -> set[str]:
    """The names that a broken statement would have declared, as far as one can tell.

    For `import`, `include` and `network`, which bring unknown names, the keyword stands for them.
    """
    keyword = source.word(first)
    if keyword in ("import", "include", "network"):
        return {keyword}
    if keyword == "report":
        places = [i for i in range(first, stop) if source.word(i + 1) in ("=", ":", "[")]
        places = [i for i in places if source.word(i - 1) in ("report", ",")]
    elif keyword in STARTERS:
        places = [first + 1]
        while source.word(places[-1] + 1) == ",":
            places.append(places[-1] + 2)
    else:
        places = [first, first + 1]
    return {source.word(i) for i in places if i < stop and source.kind(i) == "WORD"}

"""The formatter by example and by property, and a fuzz test of the parser.

`GRIDLANG_FUZZ_ROUNDS` makes the fuzz test run for longer.
"""

import itertools
import os
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridlang.grammar import syntax as s
from gridlang.grammar.diagnostics import GridError, Span
from gridlang.grammar.formatter import format_source, show
from gridlang.grammar.parser import parse, parse_expression
from gridlang.grammar.render import render
from gridlang.grammar.tokens import KEYWORDS, Source
from support import ROOT, shared

NOWHERE = Span("")


def node(kind, *parts):
    return st.builds(kind, st.just(NOWHERE), *parts)


def several(items, least=1):
    return st.lists(items, min_size=least, max_size=3).map(tuple)


def optional(items):
    return st.none() | items


NAMES = node(s.Name, st.sampled_from(["a", "ε", "phase", "default", "e1", "next", "MW"]))
UNITS = node(s.UnitText, st.sampled_from(["MW", "%", "USD/MW^2/h", "1/h"]))
NUMBERS = node(s.Number, st.floats(0, 1e30).map(abs), optional(UNITS))
TEXTS = node(s.Text, st.text('a #"\\“≤', max_size=4))


def compound(inner):
    binders = several(node(s.Binder, several(NAMES), inner))
    indexing = node(s.Indexing, binders, optional(inner))
    argument = node(s.Argument, st.none(), st.none(), inner) | node(
        s.Argument, NAMES, optional(indexing), inner, st.booleans()
    )
    relation = st.tuples(st.sampled_from(["==", "!=", "<", "<=", ">", ">="]))
    return st.one_of(
        node(s.Unary, st.sampled_from(["-", "+", "not"]), inner),
        node(s.Binary, st.sampled_from(["+", "-", "*", "/", "^", "and", "or"]), inner, inner),
        node(s.Comparison, st.tuples(inner, inner), relation),
        node(s.Membership, inner, inner, st.booleans()),
        node(s.Range, inner, inner),
        node(s.Conditional, inner, inner, inner),
        node(s.Subscript, inner, several(inner)),
        node(s.Attribute, inner, NAMES),
        node(s.Call, NAMES, several(argument), optional(indexing)),
        node(s.Tuple, several(inner, 2)),
        node(s.List, several(inner, 0)),
        node(s.SetLiteral, several(NUMBERS | TEXTS, 0)),
        node(s.SetBuilder, optional(inner), indexing),
        node(s.Table, st.tuples(inner), st.tuples(inner)),
        node(s.Solve, NAMES, several(argument, 0), st.just(())),
    )


EXPRESSIONS = st.recursive(NAMES | NUMBERS | TEXTS, compound, max_leaves=8)
FORMS = [
    "let x[i in S if @] : MW = @",
    "var x : integer in [ 0 , @ ] default @",
    "constraint c : @ => a <= ( @ )",
    "report @ , n = @",
    "expect @ ~ @ within 1 %",
    "model M ( a = @ ) { param p = @ minimize m : @ }",
    "let s = f ( solve M { bound c <= @ , drop d solver ( gap = @ ) } , 2 )",
    "repeat r at most 3 from ( x = @ ) { until @ next x = @ }",
    "network change Gen [ g ] with ( p = @ ) for g in Gen",
]
GAPS = [" "] * 12 + ["   ", "\t", "\n", "\n\n\n", "\n       ", " # note\n", " ## doc\n", "\r\n"]


@st.composite
def untidy_files(draw):
    forms = " ".join(draw(several(st.sampled_from(FORMS))))
    text = re.sub("@", lambda _: show(draw(EXPRESSIONS)), forms)
    shuffle = random.Random(draw(st.integers()))
    return re.sub(r'"(?:[^"\\]|\\.)*"|( )', lambda m: shuffle.choice(GAPS) if m[1] else m[0], text)


def meaning(text):
    module = parse(text).module
    notes = [getattr(n, "doc", None) or getattr(n, "key", None) for n in module.walk()]
    return module, notes, [comment.text.rstrip() for comment in Source(text, "").comments]


def check_formatting(text):
    formatted = format_source(text)
    assert meaning(formatted) == meaning(text)
    assert format_source(formatted) == formatted


@given(EXPRESSIONS)
def test_a_shown_expression_parses_to_the_same_tree(expression):
    assert parse_expression(show(expression)) == expression


@given(untidy_files())
def test_formatting_keeps_meaning_docs_and_comments_and_is_idempotent(text):
    check_formatting(text)


@pytest.mark.parametrize("example", ["commitment", "dc_opf", "overload", "tradeoff", "year"])
def test_the_examples_are_already_in_standard_form(example):
    text = shared(f"examples/{example}.grid").read_text()
    assert format_source(text) == text


@pytest.mark.parametrize(
    ("untidy", "tidy"),
    [
        ("", ""),
        ("\n\n# only\n\n\n", "# only\n"),
        ("var  p [ g in G ]:MW in[ -1,2MW ]#c", "var p[g in G]: MW in [-1, 2 MW]  #c\n"),
        ("let a=-b ^ 2−5 %≤ f (“x”)", 'let a = -b^2 - 5% <= f("x")\n'),
        ("let a = 2 MW ^ 2", "let a = 2 MW ^ 2\n"),
        ("set A=1 .. 3 set B={ }", "set A = 1..3\nset B = {}\n"),
        ("model M{var x\n\n\n  # end\n  }", "model M {\n    var x\n\n    # end\n}\n"),
        ("let a=solve M{drop b,drop c}", "let a = solve M { drop b, drop c }\n"),
        ("let a = f(\n1,\ng(\n2\n)\n)", "let a = f(\n    1,\n    g(\n        2\n    )\n)\n"),
        ("let a=f(b,\n        c)", "let a = f(b,\n          c)\n"),
        ("report  a+b ,c=a+b", "report a+b, c = a + b\n"),
    ],
)
def test_standard_form(untidy, tidy):
    assert format_source(untidy) == tidy


def test_a_file_with_a_syntax_error_is_not_formatted():
    with pytest.raises(GridError, match="never closed"):
        format_source("let a = (1")


def damaged(text, chance):
    debris = [*sorted(KEYWORDS), *"()[]{},:=<>+-*/^.~%#\"'\\\n≤“\x00\x0c"]
    debris += ["..", "=>", "1", "1e", "##", *GAPS]
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(chance.randint(1, 4)):
        at, word = chance.randrange(len(pieces) + 1), chance.choice(debris)
        letter = chr(chance.randrange(chance.choice([0x80, 0x2100, 0xD000])))
        added = chance.choice([[], [word], [" ", word, " "], [letter], [chance.choice(GAPS)]])
        pieces[at : at + chance.choice([0, 0, 1, 1, 3, 40])] = added
    return "".join(pieces)


def check_damaged(text):
    found, lines = parse(text).diagnostics, re.split(r"\r\n?|\n", text)
    for diagnostic in found:
        assert diagnostic.hint
        assert "^" in render(diagnostic, lines[diagnostic.span.line - 1])
    if not found:
        check_formatting(text)


def damaged_models(seed):
    chance = random.Random(seed)
    texts = [path.read_text("utf-8") for path in sorted((ROOT / "models").rglob("*.grid"))]
    samples = [part for text in texts for part in re.split(r"\n\n(?=\S)", text)]
    samples += [form.replace("@", "a[i] - 2 MW") for form in FORMS] * 8
    while True:
        yield damaged(chance.choice(samples), chance)


def test_damaged_models_give_located_diagnostics_or_format_cleanly():
    rounds = int(os.environ.get("GRIDLANG_FUZZ_ROUNDS", "300"))
    for text in itertools.islice(damaged_models(0), rounds):
        check_damaged(text)


@pytest.mark.parametrize(
    "text", ["## a ## \n", "let a = \u0f69 (b)", "let a = {1\nMW: 2}", "let a = 1. ^ .3"]
)
def test_what_fuzzing_found(text):
    check_formatting(text)

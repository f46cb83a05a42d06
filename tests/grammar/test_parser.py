import re

import pytest

from gridlang.grammar import syntax as s
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span
from gridlang.grammar.parser import parse, parse_expression
from gridlang.grammar.render import render
from gridlang.grammar.tables import _cache_file
from gridlang.grammar.tokens import CONNECTIVES, CONTEXTUAL_STARTERS, RESERVED
from support import ROOT, shared


def statements(text):
    parsed = parse(text)
    assert parsed.diagnostics == ()
    return parsed.module.statements


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("-x^2", "-(x^2)"),
        ("2^-1", "2^(-1)"),
        ("a^b^c", "a^(b^c)"),
        ("a - b - c", "(a - b) - c"),
        ("a / b * c", "(a / b) * c"),
        ("1..n - 1", "1..(n - 1)"),
        ("not a == b and c or d", "((not (a == b)) and c) or d"),
        ("a + if c then 1 else 2 + 3", "a + (if c then 1 else (2 + 3))"),
        ("x not in A * B", "x not in (A * B)"),
        ("solve M(a = 1).cost", "(solve M(a = 1)).cost"),
        ("10MW/2", "(10 MW) / 2"),
        ("1e3 + .5 + 2. + 1.e1", "1000 + 0.5 + 2 + 10"),
        ("f(a, b,) + [1,][1,]", "f(a, b) + [1][1]"),
        ("a\u00a0≤ −2 × b · c ≠ d ≥ e", "a <= -2 * b * c != d >= e"),
        ("ｆ（１，“ａ”）", 'f(1, "ａ")'),
        ("e\u0301", "\u00e9"),
    ],
)
def test_two_spellings_give_one_tree(written, meant):
    assert parse_expression(written) == parse_expression(meant)


@pytest.mark.parametrize("unit", ["MW", "%", "USD/MW^2/h", "MW/n", "1/h", "USD/(MW*h)", "h^-1"])
def test_a_unit_is_one_token(unit):
    assert parse_expression(f"5 {unit}").unit.text == unit
    assert statements(f"param a: {unit} = 1")[0].unit.text == unit


@pytest.mark.parametrize("word", [*sorted(CONTEXTUAL_STARTERS | CONNECTIVES), "inflow", "settle"])
def test_a_word_that_is_not_reserved_is_a_name(word):
    found = statements(f"var {word} >= 1 default 2 let y = {word} + p.{word} drop {word}")
    assert [type(statement) for statement in found] == [s.Variable, s.Let, s.Drop]
    assert found[0].name.text == found[2].name.text == word


@pytest.mark.parametrize("word", sorted(RESERVED))
def test_a_reserved_word_is_refused_as_a_name(word):
    assert [d.code for d in parse(f"param {word} = 1").diagnostics] == ["reserved-word"]


@pytest.mark.parametrize("example", ["commitment", "dc_opf", "overload", "tradeoff", "year"])
def test_line_breaks_mean_nothing(example):
    text = re.sub("#.*", "", shared(f"examples/{example}.grid").read_text())
    for gap in (" ", "\n", "\r\n", "\r"):
        assert statements("\ufeff" + gap.join(text.split())) == statements(text)


def test_every_library_model_parses():
    paths = list((ROOT / "models").rglob("*.grid"))
    assert paths
    assert [d for path in paths for d in parse(path.read_text(), path.name).diagnostics] == []


def test_spans_cover_brackets_and_count_characters():
    (let,) = statements("\nlet ε = (a + b) * c")
    assert let.name.span == Span("<text>", 2, 5, 2, 6)
    assert (let.value.span.column, let.value.span.end_column) == (9, 20)
    assert (let.value.left.span.column, let.value.left.span.end_column) == (10, 15)


def test_doc_comments_go_to_the_declaration_they_precede_or_end():
    module = parse(
        "## The file.\n\n## Above.\n# Plain.\nparam a ## Beside.\nparam b\n"
        "model M { ## Head.\n  var x ## Inner.\n}"
    ).module
    a, b, model = module.statements
    assert (module.doc, a.doc, b.doc) == ("The file.", "Above.\nBeside.", "")
    assert (model.doc, model.body[0].doc) == ("Head.", "Inner.")


def test_a_report_key_is_the_text_as_written():
    (report,) = statements("report a+b, (c), f(x, # why\n   y), d[i in S]: kW = 1")
    assert [item.key for item in report.items] == ["a+b", "(c)", "f(x, y)", "d"]


def test_a_long_sum_is_shallow_and_keeps_its_value():
    def value(node):
        if isinstance(node, s.Binary):
            return value(node.left) + value(node.right) * (1 if node.operator == "+" else -1)
        return -value(node.operand) if isinstance(node, s.Unary) else node.value

    terms = [n if n % 3 else -n for n in range(1, 3000)]
    assert value(parse_expression("0" + "".join(f" {term:+}" for term in terms))) == sum(terms)


@pytest.mark.parametrize(
    "text",
    [
        "let a = " + "f(" * 3000 + "1" + ")" * 3000,
        "let a = " + "-" * 3000 + "1",
        "let a = 1" + " * 2" * 3000,
        "model M {" * 3000 + "}" * 3000,
        "let a = solve M {" * 1000 + "}" * 1000,
    ],
    ids=["calls", "signs", "product", "models", "solves"],
)
def test_deep_nesting_is_refused(text):
    assert [d.code for d in parse(text).diagnostics] == ["too-deep"]


MISTAKES = [
    ("constraint c: x = 1", "single-equals", "`==`"),
    ("constraint c[g in G if g.bus = 1]: x <= 1", "single-equals", "`==`"),
    ("let c = sum(x[g] for g in G if g.bus = 1)", "single-equals", "`==`"),
    ("let c = f(a + 1 = 2)", "single-equals", "`==`"),
    ("let c == 1", "syntax", "`=`"),
    ("let c = sum(x[g] for g in G", "unclosed-bracket", "`)`"),
    ("let c = sum(x[g for g in G)", "unclosed-bracket", "`]`"),
    ("let c = (a + b]", "unclosed-bracket", "`)`"),
    ("set c = {1, 2", "unclosed-bracket", "`}`"),
    ("constraint c[g in G: x <= 1", "unclosed-bracket", "`]`"),
    ("let c = a + b)", "unmatched-bracket", "remove"),
    ('let c = "abc', "unclosed-text", '`"`'),
    ("let c = 'abc'", "syntax", '"abc"'),
    ("let c = x**2", "syntax", "`^`"),
    ("let c = x²", "syntax", "`^2`"),
    ("let c = a && b", "syntax", "`and`"),
    ("let c = a % 2", "syntax", "mod"),
    ("let c = 7 % 2", "syntax", "mod"),
    ("let c = 1;", "syntax", "remove"),
    ("let c = 1 // one", "syntax", "`#`"),
    ("let c = 1 \x00", "syntax", "retype"),
    ("let c = 1e999", "syntax", "`inf`"),
    ("param c = 1,5", "syntax", "decimal point"),
    ("let c = a b", "syntax", "operator"),
    ("let c = 2 (a + b)", "syntax", "operator"),
    ("let c = 10 MW/abs(x)", "syntax", "spaces"),
    ("let c = a +", "syntax", "let spare"),
    ("let c = if a then b", "syntax", "else"),
    ("let c = a if b else d", "syntax", "if test then"),
    ("let c = x[g if a]", "syntax", "sum("),
    ("let c = sum(x[g] if a)", "syntax", "for"),
    ("let c = sum(x[g] for G)", "syntax", "i in Set"),
    ("let c = sum(x for g in G and a)", "syntax", "`if`"),
    ("let c = sum(x for g in G for t in T)", "syntax", "one `for`"),
    ("constraint c[g in G] x[g] <= 1", "syntax", "constraint name"),
    ("constraint c: x[g] <= 1 for g in G", "syntax", "brackets"),
    ("constraint c: x => 1", "syntax", "`>=`"),
    ("constraint c: x < = 1", "syntax", "`<=`"),
    ("minimize c(x)", "syntax", "minimize cost"),
    ("minimise c: x", "unknown-statement", "`minimize`"),
    ("Param c = 2", "unknown-statement", "`param`"),
    ("c = 2", "unknown-statement", "`let`"),
    ("var c, d", "syntax", "var p"),
    ("var c: MW in (0, 1)", "syntax", "[low, high]"),
    ("var c: MW = 3", "syntax", "[low, high]"),
    ("var c: >= 0", "syntax", "MW"),
    ("function c(a b) { let x = a }", "syntax", "function name"),
    ("report c = a +", "syntax", "report cost"),
]


@pytest.mark.parametrize(("line", "code", "hint"), MISTAKES)
@pytest.mark.parametrize("frame", ["{}", "model M {{ {} \n}}"])
def test_a_mistake_is_named_once_and_its_neighbours_are_kept(line, code, hint, frame):
    parsed = parse(frame.format(f"param before = 1\n{line}\nparam after = 2"))
    assert [(d.code, d.span.line) for d in parsed.diagnostics] == [(code, 2)]
    assert hint in parsed.diagnostics[0].hint
    kept = [node.name.text for node in parsed.module.walk() if isinstance(node, s.Parameter)]
    assert kept == ["before", "after"]
    assert "c" in parsed.broken


def test_one_run_reports_every_mistake():
    parsed = parse("\nparam ok\n".join(line for line, _, _ in MISTAKES))
    expected = [(code, 2 * at + 1) for at, (_, code, _) in enumerate(MISTAKES)]
    assert [(d.code, d.span.line) for d in parsed.diagnostics] == expected


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("model M(a = ) {\n var x\n let y = *\n}\nparam z", [1, 3]),
        ("model M {\n var x\nparam z", [1]),
        ("param a\n}\nparam z", [2]),
        ("let a = solve M { bound c = 1, drop d }\nparam z", [1]),
        ("param model = 1\nlet b = model + 1\nparam z", [1]),
        ("model M {\n let a = f(1\n}\nparam z", [2]),
        ("modle M {\n var x\n}\nparam z", [1]),
        ("model M\n var x\n}\nparam z", [1]),
    ],
)
def test_blocks_recover_without_noise(text, lines):
    parsed = parse(text)
    assert [d.span.line for d in parsed.diagnostics] == lines
    assert any(isinstance(n, s.Parameter) and n.name.text == "z" for n in parsed.module.walk())


@pytest.mark.parametrize("text", ["", "1 +", "a b", "(", "x[i if c]", "solve M { let }"])
def test_a_bad_expression_raises(text):
    with pytest.raises(GridError):
        parse_expression(text)


def test_the_caret_stands_under_the_place_in_wide_text():
    found = Diagnostic("unknown-name", "no `ab`", Span("m.grid", 7, 10, 7, 12), "declare it")
    assert render(found, "let 负荷 = ab").splitlines() == [
        "m.grid:7:10: error[unknown-name]: no `ab`",
        "  7 | let 负荷 = ab",
        "    |            ^^",
        "  hint: declare it",
    ]


def test_the_tables_are_not_cached_where_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert _cache_file("grammar").startswith(str(tmp_path))
    (tmp_path / "gridlang").chmod(0o777)
    assert _cache_file("grammar") is None

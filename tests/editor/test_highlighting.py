"""The highlighters are held to what the parser makes of the same text."""

import json
import re

from pygments.token import Error, Keyword, Name, Number, String

from gridlang.editor.lexer import GridLexer
from gridlang.grammar.reader import Reader
from gridlang.grammar.tokens import KEYWORDS, RESERVED, Source
from support import ROOT

EXTENSION = ROOT / "editors" / "vscode"
COLOURS = {"NUMBER": Number, "TEXT": String, "UNIT": Keyword.Type, "WORD": Keyword, "NAME": Name}
SAMPLE = """\
## Doc
param price[Hour]: USD/MWh = 40 USD/MWh # not "text"
var phase[g in Gen if size[g] > 5%]: MW in [0, 1e3 kW] default 0
constraint off[t in 0..23]: on => phase[t] <= bound
let plan = solve M { phase Hour by 168 overlap 24, bound cost <= 3 }
report loss: kW = plan.loss, ε = "a # b"
expect objective ~ objective within 1%
"""


def miscoloured(text):
    reader = Reader(Source(text, ""), "module")
    reader.read()
    colours = {at: colour for at, colour, word in GridLexer().get_tokens_unprocessed(text) if word}
    assert Error not in colours.values()
    return [
        (token.line, token.text)
        for token in reader.taken
        if token.kind in COLOURS and colours.get(token.start) not in COLOURS[token.kind]
    ]


def test_pygments_tells_keywords_names_and_units_apart():
    assert miscoloured(SAMPLE) == []


def test_pygments_colours_the_library():
    for name in ("dc_network.grid", "distflow.grid", "unit_commitment.grid"):
        wrong = miscoloured((ROOT / "models" / name).read_text("utf-8"))
        assert {word for _, word in wrong} <= {"inf", "pi", "true", "false"}


def test_the_textmate_grammar_knows_every_keyword():
    [grammar] = json.loads((EXTENSION / "package.json").read_text())["contributes"]["grammars"]
    rules = json.loads((EXTENSION / grammar["path"]).read_text("utf-8"))["patterns"]
    reserved, contextual = (
        set(re.match(r"\\b\(\?:([\w|]+)\)", rule["match"])[1].split("|"))
        for rule in rules
        if rule.get("name") == "keyword.control.gridlang"
    )
    assert (reserved, contextual) == (RESERVED, KEYWORDS - RESERVED)

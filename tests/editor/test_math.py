import re
import shutil
import subprocess

import pytest

from gridlang.editor.math import typeset
from gridlang.sources import check_file, check_text
from support import ROOT

HOSTILE = r"""
param size[{1}]: MW = 1 ## 5$ & 100% \end{document} <script> | °
set Unit = {"a_b", "50%", "\\input{x}", "$&#~^", "北京", "<script>", "}{"}
var ΔP[Unit]: MW >= 0
constraint c_1: ΔP["\\input{x}"] + ΔP["50%"] >= size[1]
minimize cost: sum(ΔP)
"""


def written(text, style="latex"):
    return typeset(check_text(text, "model.grid"), style)


def formula(expression):
    text = written(f"set S = 1..3 param a param b param c param x[S] let y = {expression}")
    return (
        re.search(r"^y = (.*)$", text, re.MULTILINE)[1].replace(r"\left", "").replace(r"\right", "")
    )


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        ("a - (b - c)", "a - ( b - c )"),
        ("(a + b) * c", r"( a + b ) \cdot c"),
        ("(a + b) / c", r"\frac{a + b}{c}"),
        ("(-a)^2", "{( - a )}^{2}"),
        ("-a^2", "- a^{2}"),
        ("a * -b", r"a \cdot ( - b )"),
        ("1e-7^2", r"( {10^{-7}} )^{2}"),
        ("(2 MW)^2", r"{( 2\,\text{MW} )}^{2}"),
        ("sum(x[i] + a for i in S)", r"\sum_{i \in \mathcal{S}} ( x_{i} + a )"),
        ("sum(x[i] for i in S) * a", r"( \sum_{i \in \mathcal{S}} x_{i} ) \cdot a"),
        ("abs(a) + sqrt(b)", r"\lvert a \rvert + \sqrt{b}"),
    ],
)
def test_brackets_keep_the_meaning(expression, latex):
    assert formula(expression) == latex


def test_a_model_reads_as_in_a_paper():
    text = written("""
        set Plant set Hour
        param p_max[Plant]: MW ## Rated output.
        var p[Plant, Hour]: MW >= 0
        constraint cap[g in Plant, t in Hour]: p[g, t] <= p_max[g]
        maximize energy: sum(p)
    """)
    wanted = [
        r"$p^{\mathrm{max}}$ & p\_max[Plant] & $\text{MW}$ & Rated output.",
        r"\max \quad",
        "subject to",
        r"p_{g,t} \le p^{\mathrm{max}}_{g} \qquad \forall\, g \in \mathcal{P},\; t \in \mathcal{H}",
        r"p_{g,t} \ge 0",
    ]
    places = [text.index(each) for each in wanted]
    assert places == sorted(places)


@pytest.mark.parametrize("style", ["latex", "markdown"])
def test_labels_and_comments_stay_text(style):
    text = written(HOSTILE, style)
    assert not re.search(
        r"\\input|<script|(?<!\\)%" if style == "latex" else r"\\input|<script", text
    )
    assert len(re.findall(r"(?<!\\)\\end\{document\}", text)) == (style == "latex")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "text",
    [HOSTILE, (ROOT / "models" / "distflow.grid").read_text("utf-8")],
    ids=["labels", "cones"],
)
def test_latex_compiles(text, tmp_path):
    (tmp_path / "model.tex").write_text(written(text), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "model.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.grid")), ids=lambda p: p.stem)
def test_every_constraint_of_a_library_model_is_there_and_balanced(path):
    text = typeset(check_file(path))
    tags = set(re.findall(r"\\tag\{\$(.*)\$\}", text.replace(r"}{\_}\text{", "_")))
    names = re.findall(r"^ *constraint (\w+)", path.read_text("utf-8"), re.MULTILINE | re.ASCII)
    assert {rf"\text{{{name}}}" for name in names} <= tags
    bare = re.sub(r"\\[{}]", "", text)
    assert bare.count("{") == bare.count("}")


def test_the_command_picks_the_format_by_suffix_and_refuses_a_broken_model(cli, tmp_path):
    assert cli("math", "dc_opf", "-o", "model.md")[0] == 0
    assert "| Symbol | Name | Unit | Meaning |" in (tmp_path / "model.md").read_text("utf-8")
    (tmp_path / "bad.grid").write_text("minimize cost: nope")
    code, out, messages = cli("math", "bad.grid")
    assert (code, out) == (2, "")
    assert "bad.grid:1:16" in messages

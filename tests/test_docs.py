"""Runs every example in the README and the docs. `docs/contributing.md` lists the fences."""

import os
import re
import shlex
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LANGUAGES = {"grid", "yaml", "csv", "dss", "matlab", "json", "sh", "python", "text"}


def title(page):
    return page.relative_to(ROOT).as_posix()


def run_model(cli, text, options):
    Path("example.grid").write_text(text, encoding="utf-8")
    code, out, messages = cli("lint" if options else "solve", "example.grid")
    if "error" in options:
        assert f"[{options['error']}]" in out, text
    else:
        assert code == 0, text + out + messages


def run_commands(cli, text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line.removeprefix("uv run "), comments=True)
        if words[:1] == ["cd"]:
            os.chdir(words[1])
        elif words[:1] == ["gridlang"]:
            code, out, messages = cli(*words[1:])
            stated = re.search(r"# exits with (\d)", line)
            assert code == (int(stated[1]) if stated else 0), line + out + messages


@pytest.mark.parametrize("page", PAGES, ids=title)
def test_examples_run(page, cli):
    names = {}
    for language, info, text in FENCE.findall(page.read_text(encoding="utf-8")):
        assert language in LANGUAGES
        options = dict(word.partition("=")[::2] for word in info.split())
        if "file" in options:
            Path(options["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(options["file"]).write_text(text, encoding="utf-8")
        elif language == "grid":
            run_model(cli, text, options)
        elif language == "sh":
            run_commands(cli, text)
        elif language == "python":
            exec(compile(text, title(page), "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=title)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

"""The commands that work on a model's text: `lint`, `fmt`, `math` and `lsp`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from gridlang import limits
from gridlang.cli.output import BAD_INPUT, tell
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error


def _as_json(found: Diagnostic, file: str) -> dict[str, object]:
    span = found.span or Span(file)
    place = {"file": span.file, "line": max(span.line, 1), "column": max(span.column, 1)}
    said = {"severity": found.severity, "code": found.code, "message": found.message}
    return {**place, **said, "hint": found.hint}


def lint(options: Namespace) -> int:
    if options.explain:
        from gridlang.codes.catalogue import explain

        print(explain(options.explain))
        return 0
    from gridlang.lint.run import lint_file

    if not options.files:
        raise error("bad-option", "there is nothing to lint", hint="name a file, or use --explain")
    findings: dict[Diagnostic, str] = {}
    unreadable = False
    for file in options.files:
        try:
            with limits.raised(options.limits):
                findings |= dict.fromkeys(lint_file(file), file)
        except GridError as failure:
            findings |= dict.fromkeys(failure.diagnostics, file)
            unreadable = True
    if options.json:
        import json

        print(json.dumps([_as_json(found, file) for found, file in findings.items()], indent=1))
    else:
        tell(findings, sys.stdout)
    return BAD_INPUT if unreadable else int(any(found.severity == "error" for found in findings))


def _write(path: Path, text: str) -> None:
    from gridlang.data.atomic import replacing

    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def fmt(options: Namespace) -> int:
    from gridlang.data.text import read_text
    from gridlang.grammar.formatter import format_source

    code = 0
    for given in map(Path, options.files):
        for path in sorted(given.rglob("*.grid")) if given.is_dir() else [given]:
            try:
                text = read_text(path)
                if (formatted := format_source(text, str(path))) == text:
                    continue
                if options.check:
                    code = max(code, 1)
                else:
                    _write(path, formatted)
                print(f"{'would reformat' if options.check else 'reformatted'} {path}")
            except GridError as failure:
                tell(failure.diagnostics)
                code = BAD_INPUT
    return code


def math(options: Namespace) -> int:
    from gridlang.editor.math import typeset
    from gridlang.request import Request

    program = Request.read(options.file).checked()
    if program.errors:
        raise GridError(*program.errors)
    style = options.format or ("markdown" if str(options.out).endswith(".md") else "latex")
    text = typeset(program, style)
    if options.out:
        _write(Path(options.out), text)
    else:
        print(text, end="")
    return 0


def lsp(options: Namespace) -> int:
    from gridlang.editor.server import serve

    serve()
    return 0

"""YAML read as it was typed: lists, mappings and text that remembers its place.

No scalar is converted here. Whether `no` is a truth or Norway, and `010` ten or a label, depends
on what it is given to.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from gridlang import limits
from gridlang.grammar.diagnostics import GridError, Span, error

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "map", "seq")
}
_PASTED = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "｛": "{", "｝": "}", "［": "[", "］": "]"}
    | {"，": ", ", "：": ": ", "＃": "#", "\u200b": "", "\xad": ""}
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
)
_QUOTED = re.compile(r"""((?<![^\s\[{,])(?:"[^"\n]*"|'[^'\n]*'))""")


class Written(str):
    """A scalar of a run file."""

    span: Span | None = None
    quoted: bool = False


def span_of(value: object) -> Span | None:
    """Where a value stands, or for a list or mapping its first entry."""
    if isinstance(value, list | dict):
        return next((span_of(entry) for entry in value), None)
    return value.span if isinstance(value, Written) else None


def path_of(value: str | Path) -> Path:
    """A path, which in a run file is relative to that file and may have been typed on Windows."""
    span = span_of(value)
    if span is None:
        return Path(value)
    name = str(value).replace("\\", "/")
    return Path(span.file).parent / (Path.home() / name[2:] if name.startswith("~/") else name)


def parse_document(text: str, file: str | None) -> Any:
    """Nested lists and dicts of `Written`. Without a file, the values have no places."""
    parts = _QUOTED.split(text)
    parts[::2] = (part.translate(_PASTED) for part in parts[::2])
    try:
        return _Builder("".join(parts), file).document()
    except yaml.MarkedYAMLError as cause:
        raise _malformed(cause, text, file) from None
    except (yaml.YAMLError, UnicodeError) as cause:
        reason = str(cause).partition("\n")[0]
        raise error("bad-yaml", reason, Span(file) if file else None) from None


class _Builder:
    """Builds from the parser's events, so that limits hold before anything large exists."""

    def __init__(self, text: str, file: str | None) -> None:
        self.events = yaml.parse(text, _Loader)
        self.file = file
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = 0
        self.most = limits.most("yaml_nodes")

    def document(self) -> Any:
        found = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), 1)
                found += [value] if value != "" else []
                if len(found) > 1:
                    hint = "remove the `---`, or make two files"
                    raise error("bad-yaml", "a second document starts here", self.span(event), hint)
        return found[0] if found else {}

    def span(self, event: Any) -> Span | None:
        start, end = event.start_mark, event.end_mark
        place = (start.line + 1, start.column + 1, end.line + 1, end.column + 1)
        return Span(self.file, *place) if self.file else None

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag and event.tag not in _PLAIN_TAGS:
            message = f"the tag `{event.tag.replace('tag:yaml.org,2002:', '!!')}` is not allowed"
            raise error("bad-yaml", message, self.span(event), "a run file holds only plain values")
        before = self.size
        self.count(1, event)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = Written(event.value)
            value.span = self.span(event)
            value.quoted = bool(event.style) or event.tag == "tag:yaml.org,2002:str"
        else:
            limits.check("yaml_depth", depth, self.span(event))
            value = self.entries(depth)
            if isinstance(event, yaml.MappingStartEvent):
                value = _mapping(value, self.span(event))
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - before)
        return value

    def entries(self, depth: int) -> list[Any]:
        found = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            found.append(self.value(event, depth + 1))
        return found

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            message = f"`*{event.anchor}` refers to no finished `&{event.anchor}` above it"
            raise error("bad-yaml", message, self.span(event))
        value, size = self.anchors[event.anchor]
        self.count(size, event)
        return value

    def count(self, values: int, event: Any) -> None:
        self.size += values
        if self.size > self.most:
            limits.check("yaml_nodes", self.size, self.span(event))


def _mapping(entries: list[Any], span: Span | None) -> dict[Any, Any]:
    own: dict[Any, Any] = {}
    merged: dict[Any, Any] = {}
    for key, value in zip(entries[::2], entries[1::2], strict=True):
        if isinstance(key, list) and all(isinstance(part, str) for part in key):
            key = tuple(key)
        elif not isinstance(key, str):
            raise error("bad-yaml", "a key must be a name, or a list of labels", span)
        if key == "<<" and not key.quoted:
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise error("bad-yaml", "`<<` merges only mappings", key.span)
                merged = source | merged
        elif key in own:
            first = span_of(next(known for known in own if known == key))
            where = f"; it is also on line {first.line}" if first else ""
            message = f"`{key}` is given twice{where}"
            raise error("repeated-key", message, span_of(key) or span, "keep one of them")
        else:
            own[key] = value
    return {key: value for key, value in merged.items() if key not in own} | own


def _malformed(cause: yaml.MarkedYAMLError, text: str, file: str | None) -> GridError:
    mark = cause.problem_mark or cause.context_mark
    line, column = (mark.line, mark.column) if mark else (0, 0)
    source = "".join(text.split("\n")[line : line + 1])
    hint = "write `key: value` with a space after the colon, indent evenly and close each bracket"
    if "\t" in source:
        hint = "indent with spaces: YAML does not allow tabs"
    elif "\\" in source:
        hint = "write a path with `/`, or put it in single quotes"
    message = " ".join(filter(None, (cause.problem, cause.context)))
    return error("bad-yaml", message, Span(file, line + 1, column + 1) if file else None, hint)

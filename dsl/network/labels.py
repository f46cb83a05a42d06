"""The usual labels of generators and branches."""

from __future__ import annotations

from collections.abc import Iterable

from gridlang.compiler.arrays import Label


def gen_labels(buses: Iterable[Label], taken: Iterable[Label] = ()) -> list[str]:
    return _numbered((f"G{bus}" for bus in buses), taken)


def branch_labels(
    starts: Iterable[Label], ends: Iterable[Label], taken: Iterable[Label] = ()
) -> list[str]:
    return _numbered((f"L{start}-{end}" for start, end in zip(starts, ends, strict=True)), taken)


def _numbered(stems: Iterable[str], taken: Iterable[Label]) -> list[str]:
    """`G30`, then `G30.2`, `G30.3` for the same stem again."""
    used = set(taken)
    repeats: dict[str, int] = {}
    labels = []
    for stem in stems:
        label = stem
        while label in used:
            repeats[stem] = repeats.get(stem, 1) + 1
            label = f"{stem}.{repeats[stem]}"
        used.add(label)
        labels.append(label)
    return labels

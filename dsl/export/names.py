"""Names that a format can hold, as near to the user's as it allows and never the same twice."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridlang.compiler.arrays import Set, show_label
from gridlang.compiler.problem import Block

Texts = NDArray[np.object_]
_LONGEST_LABEL = 48


class Namer:
    """Hands out each name once; a second `x` becomes `x.2`."""

    def __init__(self, separator: str = ".", taken: Sequence[str] = ()) -> None:
        self._separator = separator
        self._uses = dict.fromkeys(taken, 1)

    def __call__(self, wanted: str) -> str:
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}{self._separator}{self._uses[wanted]}"
        self._uses[name] = 1
        return name


def is_single(block: Block) -> bool:
    """Having no sets is not enough: the helper of one `max` has a row for each of its pieces."""
    return not block.domain.sets and len(block.domain) == 1


def block_names(blocks: Sequence[Block], namer: Callable[[str], str]) -> list[str]:
    """The user's own blocks choose first, so that a helper never takes their name."""
    names = [""] * len(blocks)
    for at in sorted(range(len(blocks)), key=lambda at: blocks[at].helper):
        block = blocks[at]
        suffix = block.part or ("helper" if block.helper else "")
        parts = (re.sub(r"[^\w.]+", "_", part) for part in (block.name, suffix) if part)
        names[at] = namer(".".join(parts))
    return names


@dataclass(frozen=True)
class Dialect:
    """`forbidden` matches the characters, and `reserved` the names, that a reader would misread."""

    brackets: tuple[str, str]
    forbidden: re.Pattern[str]
    reserved: re.Pattern[str]

    def stem(self, name: str) -> str:
        return "_" + name if self.reserved.match(name) else name

    def members(self, name: str, block: Block) -> Texts:
        """`balance[17]` for each member. A helper's members may repeat, so they are counted."""
        opening, closing = self.brackets
        if is_single(block):
            return np.array([name], object)
        if block.helper:
            counted = np.arange(len(block.domain)).astype(str).astype(object)
            return name + opening + counted + closing
        first, *rest = block.domain.axes()
        names = (name + opening + self._labels(first.set))[first.positions]
        for axis in rest:
            names = names + ("," + self._labels(axis.set))[axis.positions]
        return names + closing

    def _labels(self, members: Set) -> Texts:
        """Labels that need no change keep their spelling; the others give way to them."""
        written = [show_label(label) for label in members.labels]
        safe = [self.forbidden.sub("_", text)[:_LONGEST_LABEL] or "_" for text in written]
        namer = Namer("~")
        for at in sorted(range(len(safe)), key=lambda at: safe[at] != written[at]):
            safe[at] = namer(safe[at])
        return np.array(safe, object)


# An LP reader takes `inflow` for infinity followed by `low`, and `e1` for an exponent.
LP = Dialect(
    ("(", ")"),
    re.compile(r"[^\w.%&#@!?$]"),
    re.compile(
        r"(?i)inf|nan|[\d.]|e\d|(e|free|st|s\.t\.|subject|such|bounds?|bin|binary|binaries|gen"
        r"|generals?|integers?|semis?|sos|end|min|max|m(in|ax)im(um|ize|ise)|lazy|user)$"
    ),
)
MPS = Dialect(
    ("[", "]"),
    re.compile(r"[^\w.%&#@!?()+\-/:<=>]"),
    re.compile(
        r"(?i)(name|objsense|rows|columns|rhs|ranges?|bounds?|quadobj|q[cs]?(matrix|section)"
        r"|csection|sos|sets|indicators|endata|marker|min|max)$"
    ),
)

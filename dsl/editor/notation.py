"""Names and labels as LaTeX, in the part of it that KaTeX and MathJax also know."""

from __future__ import annotations

import re
from typing import NamedTuple

_LETTERS = (
    "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota κ kappa "
    "λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega "
    "Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega µ mu"
)
GREEK = dict(re.findall(r"(\S) (\w+)", _LETTERS))
SIGNS = {letter: rf"\{name}" for letter, name in GREEK.items()} | {
    **{sign: "\\" + sign for sign in "%&#_${}"},
    "\\": r"\backslash", "~": r"\sim", "^": r"\wedge", "|": r"\vert", "<": "<", ">": ">",
    "`": "'", "*": r"\ast", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "−": "-", "≈": r"\approx",
}  # fmt: skip
_SIGN = re.compile("([" + re.escape("".join(SIGNS)) + "])")


class Symbol(NamedTuple):
    """Kept in parts, since LaTeX allows one subscript and one superscript."""

    base: str
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()

    def __str__(self) -> str:
        above = f"^{{{','.join(self.above)}}}" if self.above else ""
        below = f"_{{{','.join(self.below)}}}" if self.below else ""
        return self.base + above + below


def words(text: str, font: str = "text") -> str:
    """Any text, for use in an equation. Nothing in it can act as LaTeX or as HTML."""
    if font != "text" and re.fullmatch(r"\w+", text, re.ASCII):
        return f"\\{font}{{" + text.replace("_", r"\_") + "}"
    parts = _SIGN.split(re.sub(r"[\x00-\x1f\x7f]", " ", text))
    return "".join(_run(part, font) for part in parts if part) or r"\text{}"


def _run(part: str, font: str) -> str:
    if part in SIGNS:
        return f"{{{SIGNS[part]}}}"
    if not part.isascii() and font != "text":
        font = "textit" if font == "mathit" else "text"
    return rf"\{font}{{{part}}}"


def symbol(name: str) -> Symbol:
    """`p_max` is p with max above it, and `theta` is θ; a longer name stays a word."""
    head, _, tail = name.partition("_")
    if tail and (len(head) == 1 or head in GREEK.values()):
        return Symbol(symbol(head).base, (words(tail, "mathrm"),))
    if name in GREEK.values():
        return Symbol(f"{{\\{name}}}")
    return Symbol(
        name if len(name) == 1 and name.isascii() and name != "_" else words(name, "mathit")
    )


def unit(text: str) -> str:
    parts = re.split(r"\^(-?[\d.]+)", text.replace("*", " "))
    pieces = (f"^{{{part}}}" if at % 2 else words(part) for at, part in enumerate(parts) if part)
    return "".join(pieces)


def width(latex: str) -> float:
    """Roughly, in letters; what stands above or below the line is smaller."""
    if "\\\\" in latex:
        return 4 + max(map(width, latex.split("\\\\")))
    plain = re.sub(
        r"\\(text\w*|math\w+|operatorname|left|right|substack|begin|end|frac)", "", latex
    )
    plain = re.sub(r"\\[a-zA-Z]+", "x", plain)
    total, small = 0.0, [False]
    for before, char in zip(" " + plain, plain, strict=False):
        if char == "{":
            small.append(small[-1] or before in "^_")
        elif char == "}":
            small = small[:-1] or [False]
        elif char not in "^_\\\n":
            total += 0.7 if small[-1] else 1
    return total


def wrapped(latex: str, room: float) -> list[str]:
    """Fills each line, and goes back to its last relation or sign rather than part a product."""
    lines: list[list[str]] = [[]]
    for piece in latex.split("\n"):
        line = lines[-1]
        if line and sum(map(width, line)) + len(line) + width(piece) > room:
            cut = len(line)
            if piece.startswith(r"\cdot"):
                starts = [at for at, each in enumerate(line) if not each.startswith(r"\cdot")]
                cut = max(starts, default=0) or cut
            lines[-1:] = [line[:cut], line[cut:]]
        lines[-1].append(piece)
    return [" ".join(line) for line in lines]

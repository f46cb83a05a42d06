"""`max` of expressions in variables, which also serves `min` and `abs`."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Domain, Positions
from gridlang.compiler.lower.model.big_m import add_switched
from gridlang.compiler.lower.model.builder import Builder, Source
from gridlang.compiler.lower.model.quadratic import add_quadratic
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.values.formula import ONE, Formula
from gridlang.compiler.lower.values.ragged import starts_of
from gridlang.grammar.diagnostics import Diagnostic, error


def note_binaries(source: Source) -> None:
    message = f"{source.name} is not convex as it is used here, so it is modelled with binaries"
    current().warn(Diagnostic("uses-binaries", message, source.span, severity="note"))


def wanted_larger(builder: Builder, helpers: Formula) -> np.ndarray:
    return np.asarray(builder.pushed_up[helpers.terms[0].columns])


def greatest(
    builder: Builder,
    source: Source,
    domain: Domain,
    pieces: Formula,
    owners: Positions,
    floor: float = -np.inf,
) -> Formula:
    """A helper column for each owner's greatest piece. Owners ascend, and each has a piece."""
    firsts = starts_of(owners, len(domain))[:-1]
    least, most = builder.interval(pieces.linear_part())
    if pieces.products:
        least, most = np.full(pieces.size, -np.inf), np.full(pieces.size, np.inf)
    lower = np.maximum(np.maximum.reduceat(least, firsts), floor)
    if (lower == np.inf).any():
        raise error("not-a-number", f"{source.name} of a variable and an infinite number")
    top = builder.add_helpers(source, domain, lower, np.maximum.reduceat(most, firsts))
    members, shortfall = domain.select(owners), pieces - top[owners]
    builder.press(pieces, True, False)
    if pieces.products:
        add_quadratic(builder, source, members, shortfall)
    else:
        varying = np.flatnonzero(least < most)
        builder.add_rows(source, members.select(varying), shortfall[varying], -np.inf, 0.0)

    def make_exact() -> None:
        needed = wanted_larger(builder, top)
        rows = np.flatnonzero(needed[owners] & (most > -np.inf))
        if not len(rows):
            return
        if pieces.products:
            message = f"{source.name} of a quadratic is not convex as it is used here"
            raise error("nonconvex", message, source.span)
        note_binaries(source)
        builder.press(pieces[rows], False, True)
        chosen = builder.add_helpers(source, members.select(rows), 0.0, 1.0, integer=True)
        some = np.flatnonzero(needed)
        one_each = chosen.summed(owners[rows], len(domain))[some]
        builder.add_rows(source, domain.select(some), one_each, 1.0, 1.0, "choice")
        add_switched(
            builder, source, members.select(rows), -shortfall[rows], -chosen + ONE, "exact"
        )

    builder.finishers.append(make_exact)
    return top

"""Objectives: their order of priority, their matrices, and whether they are convex."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from gridlang.compiler.lower.model.builder import Builder, Source
from gridlang.compiler.lower.model.quadratic import EIGENVALUE_TOLERANCE, not_convex
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.values.formula import Formula, triplets
from gridlang.compiler.problem import Objective
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def in_priority(names: Sequence[str], bounded: Collection[str], chosen: str | None) -> list[str]:
    """The chosen one, else the first without a bound; the others break ties in order."""
    free = [name for name in names if name not in bounded]
    first = [chosen] if chosen else (free or list(names))[:1]
    return first + [name for name in names if name not in first]


def objective(builder: Builder, node: syntax.Objective, formula: Formula) -> Objective:
    name, width, maximize = node.name.text, builder.width, node.sense == "maximize"
    formula = builder.predictions.written_out(formula)
    _, columns, weights = triplets(formula.terms)
    linear = np.asarray(np.bincount(columns, weights, width), float)
    offset, quadratic, plainly_convex = float(formula.constant[0]), None, True
    for part in formula.products:
        left, right = part.left.matrix(width), part.right.matrix(width)
        left_offsets, right_offsets = part.left.offsets(), part.right.offsets()
        linear += left.T @ (part.weights * right_offsets) + right.T @ (part.weights * left_offsets)
        offset += float(part.weights @ (left_offsets * right_offsets))
        half = left.T @ diags_array(part.weights / 2) @ right
        quadratic = half + half.T if quadratic is None else quadratic + half + half.T
        right_way = part.weights <= 0 if maximize else part.weights >= 0
        plainly_convex &= part.squares and bool(right_way.all())
    if not (np.isfinite(offset) and np.isfinite(linear).all()):
        raise error("not-a-number", f"the objective {name} is infinite", node.span)
    if quadratic is not None:
        quadratic = csr_array(quadratic)
        quadratic.eliminate_zeros()
        quadratic = quadratic if quadratic.nnz else None
    convex = (
        plainly_convex or quadratic is None or _semidefinite(-quadratic if maximize else quadratic)
    )
    if not convex and not builder.allows_nonconvex:
        raise not_convex(f"the objective {name}", Source(name, node.span))
    unit = current().units.get(node.span)
    return Objective(name, node.span, maximize, linear, quadratic, offset, convex, unit)


def _semidefinite(matrix: csr_array) -> bool:
    from scipy.sparse.linalg import splu

    used = np.flatnonzero(np.diff(matrix.indptr))
    diagonal = matrix.diagonal()[used]
    if diagonal.min() <= 0:
        return False
    # With a unit diagonal the tolerance means the same for every variable, whatever its unit.
    scale = diags_array(diagonal**-0.5)
    shifted = scale @ matrix[used][:, used] @ scale + diags_array(
        np.full(len(used), EIGENVALUE_TOLERANCE)
    )
    try:
        options = {"SymmetricMode": True}
        factors = splu(shifted.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    except RuntimeError:
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())

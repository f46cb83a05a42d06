"""Changes of scale that bring a standard form's solution near 1.

Clarabel equilibrates the matrix but knows nothing of the solution, and models mix MW with per
unit. A rough solution tells how large each variable and each side of a rotated cone really is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from gridlang.compiler.arrays import Floats
from gridlang.solvers.conic.geometry import order_of
from gridlang.solvers.conic.standard import Standard

_FAR = 1e3
_WIDEST_BOOST = 1e4


@dataclass(frozen=True, eq=False)
class Scaled:
    """`form` has variables `x / columns`, entries `rows @ entries` and cost `cost / objective`.

    No `rows` leaves the entries as they are.
    """

    form: Standard
    columns: Floats
    rows: csr_array | None
    objective: float

    def multipliers(self, scaled: Floats) -> Floats:
        return self.objective * (scaled if self.rows is None else self.rows.T @ scaled)


def plainly_scaled(form: Standard) -> Scaled:
    """Only shrinks inequalities with huge limits, which would swamp the solver's residuals."""
    rows = np.ones(len(form.constant))
    signs = slice(form.zeros, form.zeros + form.signs)
    rows[signs] = 1 / np.maximum(form.constant[signs] / _FAR, 1.0)
    shrink = csr_array(diags_array(rows)) if (rows < 1).any() else None
    return _apply(form, np.ones(len(form.cost)), shrink, largest_cost=1.0)


def scaled_around(form: Standard, x: Floats) -> Scaled:
    columns = np.maximum(np.abs(x), 1.0)
    balance = _balance(form, form.matrix @ x + form.constant)
    sizes = abs(balance @ form.matrix) @ columns + np.abs(balance @ form.constant)
    linear = form.zeros + form.signs
    lengths = np.concatenate([np.ones(linear, np.int64), form.second_order, form.semidefinite])
    if len(lengths):
        sizes = np.repeat(np.maximum.reduceat(sizes, np.cumsum(lengths) - lengths), lengths)
    rows = diags_array(1 / np.where(sizes > 0, sizes, 1.0)) @ balance
    stretch = diags_array(columns)
    hessian = None if form.hessian is None else stretch @ form.hessian @ stretch
    form = replace(form, hessian=hessian, cost=columns * form.cost, matrix=form.matrix @ stretch)
    return _apply(form, columns, csr_array(rows), largest_cost=np.inf)


def _apply(form: Standard, columns: Floats, rows: csr_array | None, largest_cost: float) -> Scaled:
    """For a form whose columns are scaled already. Costs above `largest_cost` are not shrunk."""
    costs = form.cost if form.hessian is None else np.append(form.cost, form.hessian.data)
    objective = min(float(np.abs(costs).max(initial=0)) or 1.0, largest_cost)
    hessian = None if form.hessian is None else form.hessian / objective
    form = replace(form, hessian=hessian, cost=form.cost / objective)
    if rows is not None:
        form = replace(form, matrix=rows @ form.matrix, constant=rows @ form.constant)
    return Scaled(form, columns, rows, objective)


def _balance(form: Standard, values: Floats) -> csr_array:
    """A map of each cone onto itself that evens out its sides, or its diagonal, at `values`."""
    diagonal = np.ones(len(values))
    start = form.zeros + form.signs
    heads = (start + np.cumsum(form.second_order) - form.second_order)[form.second_order > 2]
    floor = np.abs(values[heads]) / _WIDEST_BOOST + 1e-12
    u = np.maximum(values[heads] + values[heads + 1], floor)
    v = np.maximum(values[heads] - values[heads + 1], floor)
    boost = np.sqrt(v / u)
    diagonal[heads] = diagonal[heads + 1] = (boost + 1 / boost) / 2
    across = coo_array(((boost - 1 / boost) / 2, (heads, heads + 1)), (len(values),) * 2)
    start += int(form.second_order.sum())
    for size in form.semidefinite.tolist():
        row, column = np.tril_indices(order_of(size))
        own = np.abs(values[start : start + size][row == column])
        weight = 1 / np.sqrt(np.maximum(own, own.max() / _WIDEST_BOOST + 1e-12))
        diagonal[start : start + size] = weight[row] * weight[column]
        start += size
    return csr_array(diags_array(diagonal) + across + across.T)

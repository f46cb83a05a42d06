"""`pareto`, which traces a front with ε-bounds, and the criteria for `topsis`."""

from __future__ import annotations

from itertools import product

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Set
from gridlang.compiler.host import Invocation
from gridlang.compiler.lower.expressions.invocation import plain
from gridlang.compiler.lower.expressions.lookup import member_of
from gridlang.compiler.lower.expressions.operators import data, one_count
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Place
from gridlang.compiler.lower.solving import Solution
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.vectors import Objects, Value, array_of, filled, lifted, settled
from gridlang.compiler.lower.values.wholes import on_domain
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error
from gridlang.grammar.formatter import show

_USUAL_POINTS = 8
# Solutions closer than this share of each objective's range are one point.
_SAME_POINT = 1e-5
_ROUNDING = 1e-8


def pareto(node: syntax.Call, place: Place) -> Value:
    return for_each(node, place, _front)


def _losses(solution: Solution) -> Floats:
    """The objectives' values, signed so that less is better."""
    cells = solution.stage.objectives.values()
    signs = [-1 if cell.node.sense == "maximize" else 1 for cell in cells]
    return np.array([data(settled(cell.value()))[0] for cell in cells]) * signs


def _front(node: syntax.Call, place: Place) -> Array:
    span, (model, *rest) = node.span, node.arguments
    if not isinstance(model.value, syntax.Name):
        raise error("wrong-kind", "pareto needs the name of a model", model.span)
    counts = [a for a in rest if a.name is None or a.name.text == "points"]
    points = one_count(counts[0].value, place, 2) if counts else _USUAL_POINTS
    arguments = tuple(a for a in rest if a.name and a.name.text != "points")

    def solve(*block: syntax.Statement) -> syntax.Solve:
        assert isinstance(model.value, syntax.Name)
        return syntax.Solve(span, model.value, arguments, block)

    first: Solution = place.value(solve())
    nodes = [cell.node for cell in first.stage.objectives.values()]
    if len(nodes) < 2:
        raise error(
            "bad-arguments", f"pareto needs two objectives, and {first.title} has {len(nodes)}"
        )
    if first.stage.failure:
        return _points([first])
    ends = [first] + [place.value(solve(syntax.ChooseObjective(span, n.name))) for n in nodes[1:]]
    payoff = np.array([_losses(end) for end in ends])
    best, worst = payoff.min(axis=0), payoff.max(axis=0)
    noise = _SAME_POINT * (worst - best) + _ROUNDING * (1 + np.abs(best))
    if (worst - best <= noise).all():
        return _points([first])
    # With more objectives the points are shared out over a grid of their bounds.
    steps = max(round(points ** (1 / (len(nodes) - 1))), 2)
    levels = [np.linspace(high, low, steps) for high, low in zip(worst[1:], best[1:], strict=True)]
    grid = np.array(list(product(*levels)))[1 : -1 if len(nodes) == 2 else None]

    trial, cells, bounds = Domain((Set("Point", range(1, len(grid) + 1)),)), {}, []
    for own, limits in zip(nodes[1:], grid.T, strict=True):
        maximize, name = own.sense == "maximize", syntax.Name(span, f"limit of {own.name.text}")
        cells[name.text] = Cell.holding(Array(trial, -limits if maximize else limits))
        limit = syntax.Subscript(span, name, (syntax.Name(span, "the point"),))
        bounds.append(syntax.Bound(span, own.name, ">=" if maximize else "<=", limit))
    each = place.scope.bind(cells).at(Frame.over(trial, {"the point": (0,)}))
    inner = filled(each.raw(solve(syntax.ChooseObjective(span, nodes[0].name), *bounds)), len(grid))
    found = [s for s in [*ends, *inner.items] if not (s.stage.failure and s.stage.failure.in_sweep)]
    return _points(_efficient(found, noise))


def _points(solutions: list[Solution]) -> Array:
    domain = Domain((Set("Point", range(1, len(solutions) + 1)),))
    return Array(domain, Objects(solutions, np.arange(len(solutions))))


def _efficient(solutions: list[Solution], noise: Floats) -> list[Solution]:
    """Those that no other is as good as in every objective, best first objective first."""
    kept: list[tuple[Floats, Solution]] = []
    for solution in solutions:
        losses = _losses(solution)
        if not any((other <= losses + noise).all() for other, _ in kept):
            kept = [(other, s) for other, s in kept if not (losses <= other + noise).all()]
            kept.append((losses, solution))
    return [solution for _, solution in sorted(kept, key=lambda point: tuple(point[0]))]


def topsis(node: syntax.Call, place: Place) -> Value:
    return for_each(node, place, _topsis)


def _topsis(node: syntax.Call, place: Place) -> Value:
    named = {a.name.text: a.value for a in node.arguments if a.name}
    named |= zip(
        ("front", "weights"), (a.value for a in node.arguments if not a.name), strict=False
    )
    criteria: list[tuple[str, bool, Value]] = []
    for sense in ("minimize", "maximize"):
        if listing := named.get(sense):
            items = listing.items if isinstance(listing, syntax.List) else (listing,)
            criteria += [(show(item), sense == "maximize", place.raw(item)) for item in items]
    if not criteria and "front" in named:
        front = place.value(named["front"])
        solutions = getattr(getattr(front, "values", None), "items", None)
        if not solutions or not isinstance(solutions[0], Solution):
            raise error("wrong-kind", "topsis needs a sweep of solves, or criteria")
        for name, cell in solutions[0].stage.objectives.items():
            criteria.append((name, cell.node.sense == "maximize", member_of(front, name, place)))
    if not criteria or not all(isinstance(array, Array) for *_, array in criteria):
        raise error("wrong-kind", "each criterion of topsis must be an array over the front")
    for *_, array in criteria:
        _require_all_but_gaps(array)
    domain = criteria[0][2].domain
    arguments = {
        "criteria": [array_of(domain, on_domain(array, domain)) for *_, array in criteria],
        "maximize": [maximize for _, maximize, _ in criteria],
        "names": [name for name, *_ in criteria],
        "weights": plain(place.value(named["weights"])) if "weights" in named else "entropy",
        "constant": plain(place.value(named["constant"])) if "constant" in named else None,
    }
    host = current().host
    return lifted(host.call("topsis", Invocation(arguments, None, host, node.span)))


def _require_all_but_gaps(criterion: Array) -> None:
    """A member that is unbounded or ran out of time might have been the best."""
    for row in np.flatnonzero(criterion.missing) if criterion.missing is not None else ():
        try:
            criterion.require(np.array([row]), "the criterion")
        except NoSolution as reason:
            if reason.status != "infeasible":
                raise

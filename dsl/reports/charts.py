"""Which plots suit a result, judged from the sets, units and names of its reports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gridlang.compiler.arrays import Floats, Label, Set
from gridlang.compiler.findings import Reported
from gridlang.reports.roles import (
    are_counterparts,
    block,
    fixed_limits,
    is_limit,
    is_scale,
    is_time,
    is_voltage,
)
from gridlang.reports.tables import grouped
from gridlang.reports.values import kind_of, numbers_of, plain_values, shown_label, titled

_MOST_BARS = 24
_MOST_SERIES = 8
_MOST_CELLS = 20_000_000
_RANKING = re.compile("closeness|weight")


@dataclass(frozen=True, eq=False)
class Chart:
    """`series` and `limits` have a value for each member of `axis`.

    A `band` has three series: least, median, greatest. A `front` plots its second series against
    its first, and marks the member `chosen`. In a `heatmap` each series is a row.
    """

    kind: Literal["lines", "band", "bars", "profile", "front", "heatmap"]
    title: str
    axis: Set
    series: dict[str, Floats]
    unit: str = ""
    limits: dict[str, Floats] = field(default_factory=dict)
    chosen: int | None = None
    note: str = ""

    def heights(self) -> Floats:
        """Without gaps, and without the zeros among pure numbers, which are often counts."""
        values = np.array([*self.series.values()])
        return np.asarray(values[~np.isnan(values) & ((values != 0) | bool(self.unit))])

    @property
    def is_logarithmic(self) -> bool:
        """For a few bars of which some would vanish, unless those are a solver's zeros."""
        if self.kind != "bars" or len(self.axis) > 8 or self.limits:
            return False
        least, greatest = self.heights().min(initial=np.inf), self.heights().max(initial=0)
        return bool(0 < 200 * least < greatest < 1e6 * least)


def charts_for(reports: Sequence[Reported]) -> list[Chart]:
    drawable = [report for report in reports if _is_drawable(report)]
    charts: list[Chart] = []
    for group in grouped(drawable, matrices=False):
        if len(group[0].array.sets) > 1:
            charts += (_of_many_sets(r, at, reports) for r in group for at in _alongs(r))
        else:
            fronts = list(_fronts(group, reports))
            rest = [report for report in group if not fronts or _RANKING.search(report.key)]
            charts += [*fronts, *_of_one_set(rest, reports)]
    return charts


def _is_drawable(report: Reported) -> bool:
    array = report.array
    if kind_of(array) == "label" or len(array.domain) < 2:
        return False
    if kind_of(array) == "truth" and not any(map(is_time, array.sets)):
        return False
    small = math.prod(array.domain.shape) <= _MOST_CELLS
    return small and bool(np.isfinite(numbers_of(array)).any())


def _fronts(group: list[Reported], reports: Sequence[Reported]) -> Iterator[Chart]:
    """The first criterion against each other one; where none conflicts, against the swept bound."""
    axis = group[0].array.sets[0]
    criteria = [report for report in group if not _RANKING.search(report.key)]
    chosen = _chosen(axis, group, reports)
    named = any(re.search("front|pareto", report.key) for report in criteria)
    if is_time(axis) or not (named or axis.name == "Point" or chosen is not None):
        return
    series = [(r.key, titled(r.key, r.unit), block(r)) for r in criteria]
    series = [each for each in series if _varies(each[2])] or series
    pairs = [(series[0], other) for other in series[1:]]
    conflict = any(_conflict(one[2], other[2]) for one, other in pairs)
    if is_scale(axis) and not (conflict or (pairs and axis.name == "Point")):
        pairs = [(each, (axis.name, axis.name, axis.numbers)) for each in series]
    for (first, up, heights), (key, across, places) in pairs:
        chart = Chart("front", f"{first} against {key}", axis, {across: places, up: heights})
        yield replace(chart, chosen=chosen, note=f"Labelled by {axis.name}.")


def _varies(values: Floats) -> bool:
    return bool(np.nanmax(values) - np.nanmin(values) > 1e-6)


def _conflict(one: Floats, other: Floats) -> bool:
    return bool(np.nansum((one - np.nanmean(one)) * (other - np.nanmean(other))) < 0)


def _chosen(axis: Set, group: list[Reported], reports: Sequence[Reported]) -> int | None:
    for report in reports:
        if not report.array.sets and re.search("best$|chosen", report.key):
            is_member = kind_of(report.array) == "label"
            if is_member and report.array.values.set.same_order(axis):
                return axis.position.get(plain_values(report.array)[0])
    ranked = [report for report in group if "closeness" in report.key]
    return int(np.nanargmax(block(ranked[0]))) if ranked else None


def _of_one_set(group: list[Reported], reports: Sequence[Reported]) -> Iterator[Chart]:
    """Reports in one unit share a plot, as before and after; their limits are drawn across it."""
    kinds: list[list[Reported]] = []
    for report in group:
        fitting = (kind for kind in kinds if are_counterparts(kind[0], report))
        if kind := next(fitting, None):
            kind.append(report)
        else:
            kinds.append([report])
    for alike in kinds:
        shown = [report for report in alike if not is_limit(report)]
        limits = {r.key: block(r) for r in alike if is_limit(r)} if shown else {}
        for part in _comparable(shown or alike):
            series = {report.key: block(report) for report in part}
            yield _chart(part[0], ", ".join(series), part[0].array.sets[0], series, limits, reports)


def _comparable(reports: list[Reported]) -> list[list[Reported]]:
    """Up to four to a plot, and none so small beside another that it could not be seen."""
    parts: list[tuple[float, list[Reported]]] = []
    for report in reports:
        size = float(np.nanmax(np.abs(block(report))))
        fitting = (p for s, p in parts if len(p) < 4 and (not size or s / 20 <= size <= s * 20))
        if part := next(fitting, None):
            part.append(report)
        else:
            parts.append((size, [report]))
    return [part for _, part in parts]


def _alongs(report: Reported) -> list[int]:
    """Which set runs along: time, or else the longest. Voltages also get their profile by node."""
    sets = report.array.sets
    ranked = sorted(range(len(sets)), key=lambda at: (not is_time(sets[at]), -len(sets[at])))
    is_profile = is_voltage(report) and is_time(sets[ranked[0]])
    return ranked[: 2 if is_profile and len(sets[ranked[1]]) > _MOST_SERIES else 1]


def _of_many_sets(report: Reported, along: int, reports: Sequence[Reported]) -> Chart:
    """The sets that do not run along tell the series apart."""
    domain = report.array.domain
    axis, rest = domain.sets[along], domain.sets[:along] + domain.sets[along + 1 :]
    rows = np.moveaxis(block(report), along, -1).reshape(-1, len(axis))
    used = np.flatnonzero(~np.isnan(rows).all(axis=1))
    others = " and ".join(each.name for each in rest)
    is_switch = bool(np.isin(np.round(rows[~np.isnan(rows)], 6), (0, 1)).all())
    is_many = len(used) > (_MOST_SERIES if is_time(axis) or is_voltage(report) else 4)
    if is_many and (is_voltage(report) or len(rest) > 1 or "loading" in report.key):
        band = dict(zip(("least", "median", "greatest"), _spread(rows[used]), strict=True))
        chart = Chart("band", report.key, axis, band, report.unit, note=f"Range over {others}.")
        return replace(chart, limits=fixed_limits(report, axis, reports))
    places = np.unravel_index(used, [len(each) for each in rest])
    names = [[each.labels[at] for at in own] for each, own in zip(rest, places, strict=True)]
    series = {_joined(name): rows[at] for at, *name in zip(used, *names, strict=True)}
    if is_many or is_switch:
        return Chart("heatmap", f"{report.key}, by {others}", axis, series, report.unit)
    return _chart(report, f"{report.key}, by {others}", axis, series, {}, reports)


def _spread(rows: Floats) -> Floats:
    spread = np.full((3, rows.shape[1]), np.nan)
    filled = ~np.isnan(rows).all(axis=0)
    ordered, count = np.sort(rows[:, filled], axis=0), (~np.isnan(rows[:, filled])).sum(axis=0)
    spread[:, filled] = np.take_along_axis(ordered, np.array([count * 0, count // 2, count - 1]), 0)
    return spread


def _joined(labels: Sequence[Label]) -> str:
    return ", ".join(map(shown_label, labels))


def _chart(
    report: Reported,
    title: str,
    axis: Set,
    series: dict[str, Floats],
    limits: dict[str, Floats],
    reports: Sequence[Reported],
) -> Chart:
    limits = limits | fixed_limits(report, axis, reports)
    chart = Chart("bars", title, axis, series, report.unit, limits)
    if is_time(axis) or (is_scale(axis) and len(axis) > _MOST_BARS):
        return replace(chart, kind="lines")
    if is_voltage(report):
        return replace(chart, kind="profile")
    sizes = np.fmax.reduce(np.abs(list(series.values())))
    kept = np.flatnonzero(~np.isnan(sizes))
    if len(kept) > _MOST_BARS:
        order = kept[np.argsort(-sizes[kept], kind="stable")]
        chart = replace(chart, note=f"The {_MOST_BARS} largest of {len(kept):,}.")
        kept = order[:_MOST_BARS]
    return replace(
        chart,
        axis=axis.subset(kept),
        series={name: values[kept] for name, values in series.items()},
        limits={name: values[kept] for name, values in limits.items()},
    )

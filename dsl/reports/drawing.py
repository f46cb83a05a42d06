"""Charts drawn as SVG by matplotlib, at a size that does not grow with the data."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from gridlang.compiler.arrays import Floats, Set
from gridlang.reports.charts import Chart
from gridlang.reports.roles import is_scale, is_time
from gridlang.reports.values import shown_label

_COLOURS = ["#2a6fb0", "#e8892b", "#2f9c73", "#9163b6", "#55b3dd", "#8c6d4f", "#d873a8", "#77838f"]
_LIMIT = {"color": "#c62f2f", "linewidth": 1.1}
_POINTS = 1000
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab4c0",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "grid.color": "#e8ecf1",
    "legend.frameon": False,
    **dict.fromkeys(("xtick.color", "ytick.color", "axes.labelcolor"), "#52606d"),
}


def to_svg(chart: Chart, number: int) -> str:
    """`number` keeps the ids of one page's plots apart."""
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": str(number)}), warnings.catch_warnings():
        # Text is left to the browser, so a glyph that matplotlib's own font lacks does no harm.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure((6.2, 3.5), layout="constrained")
        axes = figure.add_subplot(xlabel=chart.axis.name, ylabel=chart.unit)
        _DRAW[chart.kind](axes, chart)
        _legend(figure, axes, chart)
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return "<svg" + text.getvalue().partition("<svg")[2]


def _legend(figure: Figure, axes: Any, chart: Chart) -> None:
    handles, names = axes.get_legend_handles_labels()
    if len(names) > 1 or chart.chosen is not None:
        columns = max(min(len(names), 76 // (max(map(len, names)) + 6)), 1)
        figure.legend(handles, names, loc="outside upper left", ncols=columns)


def _name(text: str, most: int = 34) -> str:
    """matplotlib leaves a name that starts with `_` out of a legend."""
    return (text if len(text) <= most else text[: most - 1] + "…").lstrip("_") or " "


def _along(axes: Any, axis: Set, to_scale: bool = False) -> Floats:
    """Where each member stands on the horizontal axis, which this also labels."""
    moments = [label for label in axis.labels if isinstance(label, datetime)]
    if len(moments) == len(axis):
        zone = moments[0].tzinfo
        locator = dates.AutoDateLocator(tz=zone, maxticks=8, minticks=3)
        axes.xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone)
        )
        axes.set_xlabel(f"{axis.name} ({zone})" if zone else axis.name)
        return np.array(dates.date2num(moments))
    if is_time(axis):
        axes.xaxis.get_major_locator().set_params(integer=True)
        return axis.numbers
    if to_scale and is_scale(axis):
        return axis.numbers
    _ticks(axes.xaxis, [*map(shown_label, axis.labels)])
    return np.arange(len(axis), dtype=float)


def _ticks(along: Any, labels: Sequence[str], most: int = 30) -> None:
    places = range(0, len(labels), -(-len(labels) // most))
    texts = [_name(labels[at], 48) for at in places]
    room = 70 // len(texts) - 1
    longest_word = max(len(word) for text in texts for word in text.split(" "))
    crowded = along.axis_name == "x" and longest_word > room
    if along.axis_name == "x" and not crowded:
        texts = [textwrap.fill(text, room) for text in texts]
    else:
        texts = [_name(text, 18) for text in texts]
    slant = {"rotation": 55, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    along.set_ticks(places, texts, **slant)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The least and greatest of each stretch of a long series, so that no peak is lost."""
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    if len(x) <= _POINTS:
        return x, y
    starts = np.linspace(0, len(x), _POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _limits(axes: Any, chart: Chart, x: Floats) -> None:
    for name, values in chart.limits.items():
        axes.plot(*_thinned(x, values), "--", drawstyle="steps-mid", label=_name(name), **_LIMIT)


def _lines(axes: Any, chart: Chart) -> None:
    x = _along(axes, chart.axis, to_scale=chart.kind == "lines")
    is_profile = chart.kind == "profile"
    width = 0.6 if is_profile else 1.6 if len(x) < 400 else 0.7
    for name, values in chart.series.items():
        at, y = _thinned(x, values)
        # A value with a gap on each side draws no line, so it always gets a marker.
        gaps = np.r_[True, np.isnan(y), True]
        marked = (gaps[:-2] & gaps[2:]) | (len(x) <= (300 if is_profile else 48))
        axes.plot(at, y, "o-", label=_name(name), markersize=3, markevery=marked, linewidth=width)
    axes.update_datalim(np.column_stack([x, x]), updatey=False)
    _limits(axes, chart, x)


def _band(axes: Any, chart: Chart) -> None:
    x = _along(axes, chart.axis)
    (at, least), (_, median), (_, greatest) = (_thinned(x, y) for y in chart.series.values())
    if len(at) < len(x):
        least, greatest = np.repeat(least[::2], 2), np.repeat(greatest[1::2], 2)
    axes.fill_between(at, least, greatest, alpha=0.25, linewidth=0, label="least to greatest")
    axes.plot(at, median, color=_COLOURS[0], linewidth=1.2 if len(x) < 400 else 0.6, label="median")
    _limits(axes, chart, x)


def _bars(axes: Any, chart: Chart) -> None:
    x, width = _along(axes, chart.axis), 0.8 / len(chart.series)
    for number, (name, values) in enumerate(chart.series.items()):
        axes.bar(x - 0.4 + width * (number + 0.5), values, width, label=_name(name))
    for name, values in chart.limits.items():
        axes.hlines(values, x - 0.5, x + 0.5, label=_name(name), **_LIMIT)
    if chart.is_logarithmic:
        axes.set_yscale("log")
        axes.set_ylim(10 ** np.floor(np.log10(chart.heights().min()) - 0.1), None)
        # Plain labels, since maths text is off.
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
        axes.set_ylabel(f"{chart.unit} (log scale)".strip())
    else:
        axes.axhline(0, color="#aab4c0", linewidth=0.8)


def _front(axes: Any, chart: Chart) -> None:
    (across, x), (up, y) = chart.series.items()
    order = [at for at in np.argsort(x, kind="stable") if not np.isnan(x[at] + y[at])][:_POINTS]
    steps = np.diff(y[order])
    is_curve = np.all(steps >= 0) or np.all(steps <= 0)
    axes.plot(x[order], y[order], "o-" if is_curve else "o", linewidth=1.2, markersize=5)
    names: dict[tuple[float, float], list[str]] = {}
    for at in order if len(order) <= 30 else ():
        place = (float(f"{x[at]:.5g}"), float(f"{y[at]:.5g}"))
        names.setdefault(place, []).append(shown_label(chart.axis.labels[at]))
    for place, labels in names.items():
        axes.annotate(_name(", ".join(labels), 16), place, (7, 6), textcoords="offset points")
    if (at := chart.chosen) is not None:
        label = _name(f"chosen: {shown_label(chart.axis.labels[at])}")
        axes.plot(x[at], y[at], "o", markersize=12, fillstyle="none", mew=2, label=label)
    axes.set(xlabel=_name(across, 60), ylabel=_name(up, 40))
    axes.margins(0.08, 0.12)
    axes.grid(axis="x")


def _heatmap(axes: Any, chart: Chart) -> None:
    values = np.array(list(chart.series.values()))
    low, high = np.nanmin(values), np.nanmax(values)
    reach = max(-low, high)
    colours = (
        {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach} if low < 0 < high else {"cmap": "Blues"}
    )
    for along in (0, 1):
        values = _strongest(values, along)
    x = _along(axes, chart.axis)
    steps = np.diff(x)
    if len(x) < 2 or np.ptp(steps) > 0.2 * abs(steps[0]):
        axes.clear()
        axes.set_xlabel(chart.axis.name)
        _ticks(axes.xaxis, [*map(shown_label, chart.axis.labels)], 12)
        x, steps = np.arange(len(x), dtype=float), np.ones(1)
    extent = (x[0] - steps[0] / 2, x[-1] + steps[0] / 2, len(chart.series) - 0.5, -0.5)
    image = axes.imshow(values, aspect="auto", interpolation="none", extent=extent, **colours)
    _ticks(axes.yaxis, list(chart.series), 16)
    axes.set_ylabel("")
    axes.grid(False)
    axes.figure.colorbar(image, label=chart.unit, pad=0.02).outline.set_visible(False)


def _strongest(values: Floats, along: int) -> Floats:
    """At most 400 cells in one direction, each the largest in magnitude of those it covers."""
    size = values.shape[along]
    starts = np.linspace(0, size, min(size, 400), endpoint=False).astype(int)
    low, high = np.fmin.reduceat(values, starts, along), np.fmax.reduceat(values, starts, along)
    return np.where(-low > high, low, high)


_DRAW = {
    "lines": _lines,
    "profile": _lines,
    "band": _band,
    "bars": _bars,
    "front": _front,
    "heatmap": _heatmap,
}

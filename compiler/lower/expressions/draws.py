"""Seeded random draws. A member's draw depends on its place in its sets, not on the workers."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Domain
from gridlang.compiler.lower.expressions.operators import data, one_count
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.vectors import Value
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def draw(node: syntax.Call, place: Place) -> Value:
    if not place.size:
        return np.zeros(0)
    normal = node.function.text == "normal"
    named = {a.name.text: a.value for a in node.arguments if a.name}
    order = ("mean", "sd", "seed") if normal else ("lo", "hi", "seed")
    named |= zip(order, (a.value for a in node.arguments if not a.name), strict=False)
    if not all(name in named for name in order):
        raise error("bad-arguments", f"{node.function.text} needs {', '.join(order)}")
    first, second, seeds = (data(place.value(named[name])) for name in order)
    if (seeds < 0).any() or (seeds != seeds.round()).any() or (seeds >= 2**53).any():
        raise error("bad-value", "a seed is a whole number, 0 or more", named["seed"].span)
    if (second < 0).any() if normal else (second < first).any():
        raise error("bad-value", "the spread of this draw is negative")
    skip = one_count(named["skip"], place) if "skip" in named else 0
    axes = place.label_axes()
    product = Domain(tuple(axis.set for axis in axes))
    current().host.check_size(skip + len(product))
    keys = np.broadcast_to(product.key([axis.positions for axis in axes]) + skip, place.size)
    unit = np.zeros(place.size)
    for seed in np.unique(seeds):
        rows = np.broadcast_to(seeds == seed, place.size)
        generator, count = np.random.default_rng(int(seed)), keys[rows].max() + 1
        stream = generator.standard_normal(count) if normal else generator.random(count)
        unit[rows] = stream[keys[rows]]
        current().ledger.seeds.add(int(seed))
    return first + unit * (second if normal else second - first)

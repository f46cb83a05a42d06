"""Reading data for one parameter, without a model."""

import pytest

from gridlang.compiler.arrays import Members, Set
from gridlang.compiler.program import Input
from gridlang.compiler.units import ONE, parse_unit
from gridlang.data.inputs import Inputs
from gridlang.grammar.diagnostics import GridError, Span

SPAN = Span("model.grid", 1, 1)


def param(name, *sets, unit="", within=None, default=False, holds="number"):
    return Input(name, SPAN, False, sets, parse_unit(unit), within, default, holds)


def data_set(name, *parts, within=None):
    return Input(name, SPAN, True, parts, ONE, within, False)


def bound(binding, wanted, **known):
    """Sets that are not `known` come from the data."""
    names = dict.fromkeys(filter(None, (*wanted.sets, wanted.within)))
    sets = [data_set(name) for name in names if name not in known]
    return Inputs([*sets, wanted], {wanted.name: binding})


def values(inputs, wanted, **known):
    def members(name):
        return Set(name, known[name] if name in known else inputs.members(name))

    within = members(wanted.within) if wanted.within else None
    array = inputs.parameter(wanted.name, [*map(members, wanted.sets)], within)
    found = array.values.labels() if isinstance(array.values, Members) else array.values.tolist()
    keys = [array.domain.member(at) for at in range(len(array.domain))]
    return {key[0] if len(key) == 1 else key: v for key, v in zip(keys, found, strict=True)}


def read(binding, wanted, **known):
    """The values by label, in the sets' order."""
    return values(bound(binding, wanted, **known), wanted, **known)


def refusal(binding, wanted, **known):
    with pytest.raises(GridError) as caught:
        read(binding, wanted, **known)
    return caught.value.diagnostics[0]

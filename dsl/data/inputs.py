"""A run's data, bound by name to a model's sets and parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Set
from gridlang.compiler.program import Input
from gridlang.data import frames
from gridlang.data.arranger import Arranger
from gridlang.data.bindings import Bindings
from gridlang.data.files import Choice, table_file
from gridlang.data.labels import Key
from gridlang.data.layout import Axis, Layout
from gridlang.data.listed import Listing, as_range, listed_members, rows_of
from gridlang.data.members import members_of
from gridlang.data.moments import with_dates_and_times_joined
from gridlang.data.names import folded
from gridlang.data.table import Table
from gridlang.data.values import Values, one_cell, scalar_in
from gridlang.grammar.diagnostics import Diagnostic, GridError, error


class Inputs:
    """`bindings` hold run-file entries, Python objects or the text of `--set`.

    `known` gives the members of a set that is not data, such as a network's. They tell which way
    a wide table lies.
    """

    def __init__(
        self,
        declared: Sequence[Input],
        bindings: Mapping[str, object],
        known: Callable[[str], Set | None] | None = None,
    ) -> None:
        self._declared = {each.name: each for each in declared}
        self._all = tuple(declared)
        self._known = known
        self._bindings = Bindings(self._declared, bindings)
        self._given = self._bindings.values
        self._names = {folded(name) for each in declared for name in (each.name, *each.sets)}
        self._members: dict[str, Listing | None] = {}

    def given(self, name: str) -> bool:
        return name in self._given

    def preload(self) -> None:
        """Read every file now, so that a pickled copy needs no disk."""
        for name in self._given:
            with self._bindings.located(name):
                self._bindings.table(name)

    def members(self, name: str) -> Listing | None:
        if name not in self._members:
            self._members[name] = None
            try:
                self._members[name] = self._find_members(name)
            except GridError:
                del self._members[name]
                raise
        return self._members[name]

    def parameter(self, name: str, sets: Sequence[Set], within: Set | None) -> Array | None:
        if name not in self._given:
            return None
        wanted = self._declaration(name, len(sets))
        with self._bindings.located(name):
            found = self._bindings.table(name)
            if found is None:
                table = one_cell(frames.plain(self._given[name]), wanted, within)
                one = Values(Layout(table, (), [], [0]), wanted, within, None).over(())
                domain = Domain(tuple(sets))
                return (
                    Array(domain, one.values[np.zeros(len(domain), int)])
                    if len(one.domain)
                    else None
                )
            table, choice = found
            layout = self._layout(wanted, table, choice, sets)
            cropped = [as_range(self._given.get(axis.name)) is not None for axis in sets]
            return Values(layout, wanted, within, choice.unit).over(sets, cropped)

    def hashes(self) -> dict[str, str]:
        """For each name given, the SHA-256 of its file or of its values."""
        self.preload()
        return {name: self._bindings.hash(name) for name in self._given}

    def notes(self) -> list[Diagnostic]:
        """Warnings about the tables read so far."""
        return self._bindings.notes()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_known": None}

    def _declaration(self, name: str, sets: int) -> Input:
        """Models may each declare a parameter of one name; its data must mean one thing."""
        same = [each for each in self._all if each.name == name and len(each.sets) == sets]
        if len({(each.unit.scale, each.unit.dimension) for each in same}) > 1:
            units = " and in ".join(dict.fromkeys(each.unit.text or "no unit" for each in same))
            message = f"`{name}` is declared in {units}, so its data is ambiguous"
            raise error("ambiguous-unit", message, same[-1].span, "use one unit, or two names")
        return same[0] if same else self._declared[name]

    def _layout(
        self, wanted: Input, table: Table, choice: Choice, sets: Sequence[Set] | None
    ) -> Layout:
        if not wanted.sets and not sets and (row := scalar_in(table, wanted.name)):
            return Layout(row[0], (), [], [row[1]])
        if not len(table) and table.file and not wanted.has_default:
            raise table.fault("empty-table", f"the table for `{wanted.name}` has no rows")
        axes = self._axes(wanted, sets)
        table = with_dates_and_times_joined(table, [axis.name for axis in axes])
        return Arranger(table, wanted.name, axes, choice, self._names).for_values()

    def _axes(self, wanted: Input, sets: Sequence[Set] | None) -> list[Axis]:
        declared = wanted.sets
        if sets is not None and len(sets) != len(declared):
            declared = tuple(axis.name for axis in sets)
        axes = []
        for number, name in enumerate(declared):
            parent = self._declared.get(name)
            names: list[str | None] = [name, parent.within if parent else None]
            if parent and len(parent.sets) > 1:
                names = [parent.sets[declared[:number].count(name) % len(parent.sets)]]
            known = sets[number] if sets is not None else self._set_so_far(names[0] or name)
            names += [known.name, known.origin] if known is not None else []
            axes.append(Axis(tuple(dict.fromkeys(filter(None, names))), known))
        return axes

    def _set_so_far(self, name: str) -> Set | None:
        if name in self._given or self._members.get(name) is not None:
            members: Any = self.members(name)
            return None if members is None else Set(name, members)
        return self._known(name) if self._known else None

    def _find_members(self, name: str) -> Listing | None:
        wanted = self._declared.get(name)
        if wanted is None:
            return None
        if name in self._given:
            with self._bindings.located(name):
                return self._bound_members(wanted)
        if wanted.has_default:
            return None
        unclear = None
        for source in self._sources(name):
            try:
                with self._bindings.located(source.name):
                    if keys := self._keys_for(name, source):
                        return _members(keys)
            except GridError as fault:
                if fault.diagnostics[0].code != "ambiguous-layout":
                    raise
                unclear = fault
        if unclear:
            raise unclear
        return None

    def _bound_members(self, wanted: Input) -> Listing:
        found = self._bindings.table(wanted.name)
        if found is None:
            return listed_members(self._given[wanted.name], wanted.name, len(wanted.sets) or 1)
        table, choice = found
        if len(wanted.sets) > 1:
            axes = [Axis((part,)) for part in wanted.sets]
        else:
            axes = [Axis(tuple(filter(None, (choice.column, wanted.name, wanted.within))))]
        layout = Arranger(table, wanted.name, axes, choice, ()).for_members()
        return _members([layout.key(number) for number in range(len(axes))])

    def _sources(self, name: str) -> list[Input]:
        """Parameters that can give a set members; last, those that may list only some of them."""
        bound = [self._declared[key] for key in self._given if not self._declared[key].is_set]

        def is_partial(source: Input) -> tuple[bool, bool]:
            binding = self._given[source.name]
            inline = isinstance(binding, Mapping) and not table_file(binding)
            return name not in source.sets, inline and source.has_default

        return sorted((each for each in bound if name in (*each.sets, each.within)), key=is_partial)

    def _keys_for(self, name: str, source: Input) -> list[Key]:
        found = self._bindings.table(source.name)
        if found is None:
            return []
        layout = self._layout(source, *found, None)
        if name not in source.sets:
            return [Key(layout.table, layout.table.columns[layout.values[0]].coded, name)]
        numbers = [number for number, each in enumerate(source.sets) if each == name]
        keys = [layout.key(number) for number in numbers]
        parts = len(self._declared[name].sets)
        return layout.by_entry(numbers[:parts]) if parts > 1 else [_joined(keys)]


def _members(keys: list[Key]) -> Listing:
    return members_of(keys[0]) if len(keys) == 1 else list(dict.fromkeys(rows_of(keys)))


def _joined(keys: list[Key]) -> Key:
    """One set twice, as in `distance[Town, Town]`: its members come from both columns."""
    return keys[0] if len(keys) == 1 else keys[0].followed_by(_joined(keys[1:]))

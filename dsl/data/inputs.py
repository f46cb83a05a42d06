"""A run's data, bound by name to a model's sets and parameters."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Set
from gridlang.compiler.program import Input
from gridlang.data import frames
from gridlang.data.arranger import Arranger
from gridlang.data.document import parse_document, span_of
from gridlang.data.files import Choice, Files, table_file
from gridlang.data.labels import Key
from gridlang.data.layout import Axis, Layout
from gridlang.data.listed import Listing, as_range, listed_members, rows_of
from gridlang.data.members import members_of
from gridlang.data.moments import with_dates_and_times_joined
from gridlang.data.names import folded, suggestion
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
        self._check_names(bindings)
        self._spans = {str(name): span_of(name) for name in bindings}
        self._bindings: dict[str, Any] = {}
        for name, value in bindings.items():
            with self._located(name):
                self._bindings[str(name)] = self._parsed(name, value)
        self._names = {folded(name) for each in declared for name in (each.name, *each.sets)}
        self._files = Files(self._header_names())
        self._tables: dict[str, tuple[Table, Choice] | None] = {}
        self._members: dict[str, Listing | None] = {}

    def given(self, name: str) -> bool:
        return name in self._bindings

    def preload(self) -> None:
        """Read every file now, so that a pickled copy needs no disk."""
        for name in self._bindings:
            with self._located(name):
                self._table(name)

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
        if name not in self._bindings:
            return None
        wanted = self._declaration(name, len(sets))
        with self._located(name):
            found = self._table(name)
            if found is None:
                table = one_cell(frames.plain(self._bindings[name]), wanted, within)
                one = Values(Layout(table, (), [], [0]), wanted, within, None).over(())
                domain = Domain(tuple(sets))
                return (
                    Array(domain, one.values[np.zeros(len(domain), int)])
                    if len(one.domain)
                    else None
                )
            table, choice = found
            layout = self._layout(wanted, table, choice, sets)
            cropped = [as_range(self._bindings.get(axis.name)) is not None for axis in sets]
            return Values(layout, wanted, within, choice.unit).over(sets, cropped)

    def hashes(self) -> dict[str, str]:
        """For each name given, the SHA-256 of its file or of its values."""
        self.preload()
        return {name: self._hash(name) for name in self._bindings}

    def notes(self) -> list[Diagnostic]:
        """Warnings about the tables read so far."""
        tables = (found[0] for found in self._tables.values() if found)
        return list(dict.fromkeys(note for table in tables for note in table.notes))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_known": None}

    def _check_names(self, bindings: Mapping[str, object]) -> None:
        unknown = [
            Diagnostic(
                "unknown-data",
                f"the model has no parameter or set `{name}` to give data for",
                span_of(name),
                suggestion(name, self._declared, "it takes"),
            )
            for name in bindings
            if name not in self._declared
        ]
        if unknown:
            raise GridError(*unknown)

    def _parsed(self, name: str, value: object) -> object:
        if hasattr(value, "coords") and getattr(value, "shape", None) == ():
            return frames.single_value(value)
        is_text = self._declared[name].holds == "text" and not self._declared[name].sets
        if type(value) is not str or is_text:
            return value
        if value.lstrip().startswith(("{", "[", '"', "'")):
            return parse_document(value, None)
        return value

    @contextmanager
    def _located(self, name: str) -> Iterator[None]:
        try:
            yield
        except GridError as fault:
            if span := self._spans.get(name):
                fault.locate(span)
            raise

    def _header_names(self) -> set[str]:
        names = {each.name for each in self._all if each.is_set}
        for name, binding in self._bindings.items():
            with self._located(name):
                source = table_file(binding)
            if source:
                declared = self._declared[name]
                names |= {name, source.choice.column or name, *source.choice.index, *declared.sets}
        return set(map(folded, names))

    def _declaration(self, name: str, sets: int) -> Input:
        """Models may each declare a parameter of one name; its data must mean one thing."""
        same = [each for each in self._all if each.name == name and len(each.sets) == sets]
        if len({(each.unit.scale, each.unit.dimension) for each in same}) > 1:
            units = " and in ".join(dict.fromkeys(each.unit.text or "no unit" for each in same))
            message = f"`{name}` is declared in {units}, so its data is ambiguous"
            raise error("ambiguous-unit", message, same[-1].span, "use one unit, or two names")
        return same[0] if same else self._declared[name]

    def _table(self, name: str) -> tuple[Table, Choice] | None:
        """None for a single value, and for the members of a set written out."""
        if name not in self._tables:
            self._tables[name] = self._read(self._declared[name], self._bindings[name])
        return self._tables[name]

    def _read(self, wanted: Input, binding: Any) -> tuple[Table, Choice] | None:
        name = wanted.name
        if wanted.holds == "text" and not wanted.sets and isinstance(binding, str | PurePath):
            return None
        if source := table_file(binding):
            return self._files.read(source, name), source.choice
        if wanted.is_set:
            is_frame = hasattr(binding, "columns")
            return (frames.from_pandas(binding, name), Choice()) if is_frame else None
        if hasattr(binding, "iloc"):
            return frames.from_pandas(binding, name), Choice()
        if hasattr(binding, "coords"):
            return frames.from_xarray(binding, name), Choice()
        if isinstance(binding, Mapping):
            return frames.from_mapping(binding, name, len(wanted.sets)), Choice()
        if isinstance(binding, str | Number | date | None) or getattr(binding, "shape", None) == ():
            return None
        hint = "give one value"
        if wanted.sets:
            hint = (
                "data joins by label: give a mapping `{label: value}`, a table, or a pandas Series"
            )
        kind = "list" if isinstance(binding, list) else type(binding).__name__
        raise error("unlabelled-data", f"`{name}` cannot take a bare {kind}", hint=hint)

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
            names: list[str | None] = [name, parent and parent.within]
            if parent and len(parent.sets) > 1:
                names = [parent.sets[declared[:number].count(name) % len(parent.sets)]]
            known = sets[number] if sets is not None else self._set_so_far(names[0] or name)
            names += [known.name, known.origin] if known is not None else []
            axes.append(Axis(tuple(dict.fromkeys(filter(None, names))), known))
        return axes

    def _set_so_far(self, name: str) -> Set | None:
        if name in self._bindings or self._members.get(name) is not None:
            members: Any = self.members(name)
            return None if members is None else Set(name, members)
        return self._known(name) if self._known else None

    def _find_members(self, name: str) -> Listing | None:
        wanted = self._declared.get(name)
        if wanted is None:
            return None
        if name in self._bindings:
            with self._located(name):
                return self._bound_members(wanted)
        if wanted.has_default:
            return None
        unclear = None
        for source in self._sources(name):
            try:
                with self._located(source.name):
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
        found = self._table(wanted.name)
        if found is None:
            return listed_members(self._bindings[wanted.name], wanted.name, len(wanted.sets) or 1)
        table, choice = found
        if len(wanted.sets) > 1:
            axes = [Axis((part,)) for part in wanted.sets]
        else:
            axes = [Axis(tuple(filter(None, (choice.column, wanted.name, wanted.within))))]
        layout = Arranger(table, wanted.name, axes, choice, ()).for_members()
        return _members([layout.key(number) for number in range(len(axes))])

    def _sources(self, name: str) -> list[Input]:
        """Parameters that can give a set members; last, those that may list only some of them."""
        bound = [self._declared[key] for key in self._bindings if not self._declared[key].is_set]

        def is_partial(source: Input) -> tuple[bool, bool]:
            binding = self._bindings[source.name]
            inline = isinstance(binding, Mapping) and not table_file(binding)
            return name not in source.sets, inline and source.has_default

        return sorted((each for each in bound if name in (*each.sets, each.within)), key=is_partial)

    def _keys_for(self, name: str, source: Input) -> list[Key]:
        found = self._table(source.name)
        if found is None:
            return []
        layout = self._layout(source, *found, None)
        if name not in source.sets:
            return [Key(layout.table, layout.table.columns[layout.values[0]].coded, name)]
        numbers = [number for number, each in enumerate(source.sets) if each == name]
        keys = [layout.key(number) for number in numbers]
        parts = len(self._declared[name].sets)
        return layout.by_entry(numbers[:parts]) if parts > 1 else [_joined(keys)]

    def _hash(self, name: str) -> str:
        binding, found = self._bindings[name], self._table(name)
        if found and (source := table_file(binding)):
            return self._files.hashes[source.path]
        if found:
            return found[0].digest()
        with suppress(AttributeError):
            binding = binding.tolist()
        if isinstance(binding, set | frozenset):
            binding = sorted(map(str, binding))
        return hashlib.sha256(repr(binding).encode()).hexdigest()


def _members(keys: list[Key]) -> Listing:
    return members_of(keys[0]) if len(keys) == 1 else list(dict.fromkeys(rows_of(keys)))


def _joined(keys: list[Key]) -> Key:
    """One set twice, as in `distance[Town, Town]`: its members come from both columns."""
    return keys[0] if len(keys) == 1 else keys[0].followed_by(_joined(keys[1:]))

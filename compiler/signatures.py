"""How the world outside the compiler describes its sets and built-in functions to the checker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Field:
    """The type of an attribute, argument, result or record member.

    `unit` is written as in the language, with `USD` standing for the model's own currency;
    `"?"` is any unit. `of` names the set that a label or subset is from, or the record's type.
    A `batched` argument may have more sets than `sets`, or be a record that has some; those sets
    follow `sets` in every `batched` member of the result. Any argument may also be one scalar.
    """

    kind: Literal["number", "truth", "text", "label", "set", "record", "any"] = "number"
    sets: tuple[str, ...] = ()
    unit: str = ""
    of: str = ""
    batched: bool = False
    required: bool = False
    doc: str = ""


@dataclass(frozen=True)
class Signature:
    """A built-in function. Arguments without a name fill `parameters` in order."""

    parameters: Mapping[str, Field]
    result: Field
    doc: str = ""


@dataclass(frozen=True)
class RecordType:
    """What can be read from a result with a dot.

    A response also has `inputs`, for `with (...)`, and `outputs`, the members of the sensitivity.
    An `open` record has further members, inputs or outputs that only the data can tell.
    """

    members: Mapping[str, Field]
    inputs: Mapping[str, Field] = field(default_factory=dict)
    outputs: Mapping[str, Field] = field(default_factory=dict)
    open: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """Built-in names. `sets` gives each set's attributes; `values` are such as `base_mva`."""

    sets: Mapping[str, Mapping[str, Field]] = field(default_factory=dict)
    values: Mapping[str, Field] = field(default_factory=dict)
    functions: Mapping[str, Signature] = field(default_factory=dict)
    records: Mapping[str, RecordType] = field(default_factory=dict)

    def __or__(self, other: Vocabulary) -> Vocabulary:
        return Vocabulary(
            {**self.sets, **other.sets},
            {**self.values, **other.values},
            {**self.functions, **other.functions},
            {**self.records, **other.records},
        )

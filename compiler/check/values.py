"""The types that the checker gives to expressions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from gridlang.compiler.check.shape import DATA, Shape
from gridlang.compiler.program import Symbol
from gridlang.compiler.signatures import RecordType
from gridlang.compiler.units import ONE, Unit
from gridlang.grammar.diagnostics import Diagnostic, Span
from gridlang.grammar.syntax import Expression

Kind = Literal[
    "number", "truth", "text", "label", "tuple", "set", "list", "record", "constraint", "model",
    "function", "unknown",
]  # fmt: skip
SCALARS = ("number", "truth", "text", "label")


class Axis(NamedTuple):
    """The set that a label comes from, or that one subscript of an array runs over.

    `root` is the outermost set that it is drawn from. `labels`, if known, include all of its own.
    It is `exact` when it is the whole of the set `name`.
    """

    name: str
    root: str = ""
    origin: Literal["network", "data", "written", "unknown"] = "unknown"
    holds: Literal["number", "text", ""] = ""
    labels: Collection[float | str] | None = None
    exact: bool = False

    def narrowed(self) -> Axis:
        return self._replace(exact=False)


ANY_AXIS = Axis("?")
Axes = tuple[Axis, ...]


class Value(NamedTuple):
    """`axes` are the sets still to be subscripted, and `parts` those of a label, tuple or set.

    None stands for what is not known, and fits everything: so `0` has the unit None.
    A `varying` value depends on an index in scope. `array` is the text that brought in the axes.
    `per` is, for a solved constraint, the unit of the objective that its dual is measured in.
    """

    kind: Kind
    axes: Axes | None = ()
    unit: Unit | None = ONE
    shape: Shape = DATA
    parts: Axes | None = None
    sign: int | None = None
    constant: float | str | None = None
    varying: bool = False
    array: Expression | None = None
    items: tuple[Value, ...] = ()
    record: Record | None = None
    template: object = None
    per: Unit | None = None

    @property
    def axis(self) -> Axis:
        return self.parts[0] if self.parts else ANY_AXIS

    def detached(self) -> Value:
        """As it is seen from elsewhere: under a name, or as an argument."""
        return self._replace(varying=False, array=None)


UNKNOWN = Value("unknown", None, None)
NUMBER = Value("number")
COUNT = Value("number", sign=1)
TRUTH = Value("truth", sign=1)
TEXT = Value("text")


def label(axis: Axis) -> Value:
    return Value("label", parts=(axis,))


def member_of(parts: Axes | None) -> Value:
    if parts is None:
        return UNKNOWN._replace(axes=())
    return Value("label" if len(parts) == 1 else "tuple", parts=parts)


def set_of(parts: Axes | None) -> Value:
    return Value("set", parts=parts)


def joined(first: Axes | None, second: Axes | None) -> Axes | None:
    return None if first is None or second is None else first + second


class Entry(NamedTuple):
    """A name in scope.

    `faults` are the reasons why it cannot stand in a constraint or objective; it can still be
    reported. `nonconvex` are the errors that it causes in a solve that does not allow for that.
    For a constraint or objective, `rows` are the expressions that are kept small.
    """

    role: str
    value: Value
    symbol: Symbol
    faults: tuple[Diagnostic, ...] = ()
    nonconvex: tuple[Diagnostic, ...] = ()
    rows: Shape = DATA


class Record:
    """Something read with a dot: it has declared `entries`, or is of a type of the vocabulary.

    One that `is_open` has further members, of the type `otherwise`.
    """

    def __init__(
        self,
        title: str,
        entries: Mapping[str, Entry],
        *,
        declared: RecordType | None = None,
        type_name: str = "",
        batch: Axes | None = (),
        is_open: bool = False,
        arguments: Mapping[str, Value] | None = None,
    ) -> None:
        self.title = title
        self.entries = entries
        self.declared = declared
        self.type_name = type_name
        self.batch = batch
        self.is_open = is_open
        self.otherwise = UNKNOWN
        self.arguments = arguments or {}

    def names(self) -> tuple[str, ...]:
        return (*self.entries, *(self.declared.members if self.declared else ()))


def built_in(
    name: str, value: Value, doc: str = "", role: str = "built-in", members: tuple[str, ...] = ()
) -> Entry:
    return Entry(role, value, Symbol(name, Span(""), summary(role, name, value), doc, members))


def set_names(axes: Axes | None) -> tuple[str, ...]:
    return tuple(axis.name for axis in axes or ())


def listed(axes: Axes | None) -> str:
    return ", ".join(set_names(axes))


def summary(role: str, name: str, value: Value) -> str:
    """`var p[Gen, Hour]: MW`."""
    text = f"{role} {name}[{listed(value.axes)}]" if value.axes else f"{role} {name}"
    if value.kind == "label" and value.axis.origin != "unknown":
        return f"{text} in {value.axis.name}"
    return f"{text}: {value.unit}" if value.unit and value.unit.text else text


def described(value: Value) -> str:
    """What kind of thing it is, for a message."""
    if value.record:
        return value.record.title
    if value.kind == "label" and value.axis.origin != "unknown":
        return f"a member of {value.axis.name}"
    return {"text": "text", "truth": "a condition"}.get(value.kind, f"a {value.kind}")

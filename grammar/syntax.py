"""The syntax tree. Nodes are frozen, and compare equal whatever their place in the file."""

from __future__ import annotations

from dataclasses import field
from typing import Literal

from gridlang.grammar.node import Node, node


@node
class Name(Node):
    """A name, where it is used or where it is declared."""

    text: str


@node
class UnitText(Node):
    """`USD/MWh`, `%`, `USD/MW^2/h`, `1/h`, as written."""

    text: str


@node
class Number(Node):
    value: float
    unit: UnitText | None


@node
class Text(Node):
    value: str


@node
class Unary(Node):
    operator: Literal["-", "+", "not"]
    operand: Expression


@node
class Binary(Node):
    """`*` is also the product of sets, and `+` and `-` their union and difference."""

    operator: Literal["+", "-", "*", "/", "^", "and", "or"]
    left: Expression
    right: Expression


@node
class Comparison(Node):
    """`a <= b`, or a chain `a <= b <= c`. Operators are `== != < <= > >=`."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@node
class Membership(Node):
    """`x in Set`, `x not in Set`, `(k, l) in Pair`."""

    member: Expression
    collection: Expression
    negated: bool


@node
class Range(Node):
    """`first..last`, both included."""

    first: Expression
    last: Expression


@node
class Conditional(Node):
    condition: Expression
    then: Expression
    otherwise: Expression


@node
class Binder(Node):
    """`g in Gen`, `(k, l) in Pair`, or in a declaration a bare `Gen`, which has no names."""

    names: tuple[Name, ...]
    collection: Expression


@node
class Indexing(Node):
    """`g in Gen, Hour if condition`: in a declaration's brackets, or after `for`."""

    binders: tuple[Binder, ...]
    condition: Expression | None


@node
class Subscript(Node):
    target: Expression
    indices: tuple[Expression, ...]


@node
class Attribute(Node):
    target: Expression
    name: Name


@node
class Argument(Node):
    """`value`, `name = value`, `name[g in Gen] = value`; in `with (...)` also `name += value`."""

    name: Name | None
    indexing: Indexing | None
    value: Expression
    additive: bool = False


@node
class Call(Node):
    """`f(a, key = b)` or `f(a, b for i in S if c)`.

    `least(k in S if test)` has no arguments, only `over`.
    """

    function: Name
    arguments: tuple[Argument, ...]
    over: Indexing | None


@node
class Tuple(Node):
    items: tuple[Expression, ...]


@node
class List(Node):
    items: tuple[Expression, ...]


@node
class SetLiteral(Node):
    """`{"a", "b"}`, `{(1, 2), (2, 3)}`, `{}`."""

    items: tuple[Expression, ...]


@node
class SetBuilder(Node):
    """`{g in Gen if c}`, which has no `element`, or `{g.bus for g in Gen if c}`."""

    element: Expression | None
    over: Indexing


@node
class Table(Node):
    """`{"coal": 400, "gas": 300}`. A key may be a tuple, and a value another table."""

    keys: tuple[Expression, ...]
    values: tuple[Expression, ...]


@node
class Solve(Node):
    """`solve Model(arguments) { statements }`."""

    model: Name
    arguments: tuple[Argument, ...]
    block: tuple[Statement, ...]


Expression = (
    Name | Number | Text | Unary | Binary | Comparison | Membership | Range | Conditional
    | Subscript | Attribute | Call | Tuple | List | SetLiteral | SetBuilder | Table | Solve
)  # fmt: skip


@node
class Declaration(Node):
    """A statement that gives something a name. `doc` is the text of its `##` comments."""

    name: Name
    doc: str = field(compare=False, default="", kw_only=True)


@node
class Network(Node):
    """`network "case30"`. A bare `network` takes the importer's or the run's."""

    source: Text | None


@node
class Edit(Node):
    """`network remove|change|add Set[label] with (attribute = value) for i in S if c`."""

    action: Literal["remove", "change", "add"]
    collection: Name
    label: Expression | None
    attributes: tuple[Argument, ...]
    over: Indexing | None


@node
class Import(Node):
    path: Text


@node
class SetDeclaration(Declaration):
    """`set Name[indexing] in Parent = value`; all but the name is optional."""

    indexing: Indexing | None
    within: Expression | None
    value: Expression | None


@node
class Parameter(Declaration):
    """`param name[indexing]: unit = default`, or `param name[indexing] in Set = default`."""

    indexing: Indexing | None
    unit: UnitText | None
    within: Expression | None
    default: Expression | None


@node
class Let(Declaration):
    """`let name[indexing]: unit = value`."""

    indexing: Indexing | None
    unit: UnitText | None
    value: Expression


@node
class Variable(Declaration):
    """`var name[indexing]: unit in [lower, upper] default value`; also `>= lower <= upper`."""

    indexing: Indexing | None
    kind: Literal["continuous", "integer", "binary"]
    unit: UnitText | None
    lower: Expression | None
    upper: Expression | None
    default: Expression | None


@node
class Constraint(Declaration):
    """`constraint name[indexing]: trigger => body`, the trigger being optional."""

    indexing: Indexing | None
    trigger: Expression | None
    body: Expression


@node
class Objective(Declaration):
    sense: Literal["minimize", "maximize"]
    value: Expression


@node
class Sensitivity(Declaration):
    """`sensitivity name = response with (changes)`."""

    response: Expression
    changes: tuple[Argument, ...]


@node
class Formal(Node):
    """One argument in the head of a model or function: `name` or `name = default`."""

    name: Name
    default: Expression | None


@node
class Model(Declaration):
    formals: tuple[Formal, ...]
    body: tuple[Statement, ...]


@node
class Function(Declaration):
    formals: tuple[Formal, ...]
    body: tuple[Statement, ...]


@node
class Repeat(Declaration):
    """`repeat name at most limit from (start) { body }`; `from (...)` is optional."""

    limit: Expression
    start: tuple[Argument, ...]
    body: tuple[Statement, ...]


@node
class Until(Node):
    condition: Expression


@node
class Next(Node):
    """`next name[indexing] = value`."""

    name: Name
    indexing: Indexing | None
    value: Expression


@node
class Include(Node):
    model: Name
    arguments: tuple[Argument, ...]


@node
class Drop(Node):
    """`drop name`: leaves out a constraint or an objective."""

    name: Name


@node
class Bound(Node):
    objective: Name
    operator: Literal["<=", ">="]
    limit: Expression


@node
class Fix(Node):
    """`fix variable[indexing] = value`."""

    variable: Name
    indexing: Indexing | None
    value: Expression


@node
class ChooseObjective(Node):
    """`objective name`."""

    name: Name


@node
class Nonconvex(Node):
    pass


@node
class RollingPhase(Node):
    """`phase Hour by 168 overlap 24`; the overlap is optional."""

    time: Name
    length: Expression
    overlap: Expression | None


@node
class ChosenPhase(Node):
    """`phase t in Hour where condition reach 1`; the reach is optional."""

    index: Name
    time: Name
    condition: Expression
    reach: Expression | None


@node
class SolverChoice(Node):
    """`solver(name = "scip", gap = 1e-4, time_limit = 60 s)`."""

    arguments: tuple[Argument, ...]


@node
class ReportItem(Node):
    """`value` or `name[indexing]: unit = value`. `key` is the name, else the text as written."""

    key: str = field(compare=False)
    name: Name | None
    indexing: Indexing | None
    unit: UnitText | None
    value: Expression


@node
class Report(Node):
    items: tuple[ReportItem, ...]


@node
class Expect(Node):
    """`expect condition` or `expect value ~ target within tolerance`, then `else message, ...`."""

    value: Expression
    target: Expression | None
    tolerance: Expression | None
    message: tuple[Expression, ...]
    text: str = field(compare=False, default="")


@node
class Warn(Node):
    """`warn "text", value, ... if condition`; the condition is optional."""

    message: tuple[Expression, ...]
    condition: Expression | None


Statement = (
    Network | Edit | Import | SetDeclaration | Parameter | Let | Variable | Constraint | Objective
    | Sensitivity | Model | Function | Repeat | Until | Next | Include | Drop | Bound | Fix
    | ChooseObjective | Nonconvex | RollingPhase | ChosenPhase | SolverChoice | Report | Expect
    | Warn
)  # fmt: skip


@node
class Module(Node):
    """One file. `doc` is its opening `##` comment, when a blank line follows that."""

    statements: tuple[Statement, ...]
    doc: str = field(compare=False, default="")

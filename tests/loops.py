"""A naive evaluator: plain Python loops over the syntax tree, sharing only the parser."""

import functools
import itertools
import math
import operator

from gridlang.grammar import syntax
from gridlang.grammar.parser import parse

SCALES = {"MW": 1, "kW": 1e-3, "GW": 1e3, "%": 0.01}
OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": pow,
}  # fmt: skip
SET_OPERATORS = {
    "+": lambda a, b: a + [member for member in b if member not in a],
    "-": lambda a, b: [member for member in a if member not in b],
    "*": lambda a, b: list(itertools.product(a, b)),
}
COMPARISONS = {
    "==": lambda a, b: a == b or (not isinstance(a, str) and abs(a - b) < 1e-7),
    "!=": lambda a, b: not COMPARISONS["=="](a, b),
    "<=": lambda a, b: a <= b + 1e-7,
    ">=": lambda a, b: a >= b - 1e-7,
    "<": lambda a, b: a < b - 1e-7,
    ">": lambda a, b: a > b + 1e-7,
}
FUNCTIONS = {
    "sum": sum,
    "min": min,
    "max": max,
    "any": any,
    "all": all,
    "count": lambda values: sum(map(bool, values)),
    "mean": lambda values: sum(values) / len(values),
    "abs": lambda values: abs(values[0]),
    "mod": lambda values: values[0] % values[1],
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}


class Table(dict):
    """Values by tuple of labels; `sets` are the members along each subscript."""

    sets = ()
    default = None

    def __missing__(self, key):
        if self.default is None:
            raise KeyError(key)
        return self.default


def scale(unit):
    return SCALES[unit.text] if unit else 1


def members(indexing, names):
    """Each key that passes the filter, with the names that hold for it."""
    rows = [((), names)]
    for binder in indexing.binders if indexing else ():
        rows = [
            (key + parts, inner | bound(binder, parts))
            for key, inner in rows
            for member in value(binder.collection, inner)
            for parts in [member if isinstance(member, tuple) else (member,)]
        ]
    test = indexing and indexing.condition
    return [(key, inner) for key, inner in rows if not test or value(test, inner)]


def bound(binder, parts):
    return dict(zip((name.text for name in binder.names), parts, strict=False))


def label(node, along, names):
    if isinstance(node, syntax.Conditional):
        return label(node.then if value(node.condition, names) else node.otherwise, along, names)
    if isinstance(node, syntax.Binary):
        steps = OPERATORS[node.operator](0, int(value(node.right, names)))
        place = along.index(value(node.left, names)) + steps
        assert 0 <= place < len(along)
        return along[place]
    return value(node, names)


def value(node, names):
    match node:
        case syntax.Number():
            return node.value * scale(node.unit)
        case syntax.Text():
            return node.value
        case syntax.Name():
            return names[node.text]
        case syntax.Unary():
            operand = value(node.operand, names)
            return not operand if node.operator == "not" else -operand
        case syntax.Binary(operator="and"):
            return value(node.left, names) and value(node.right, names)
        case syntax.Binary(operator="or"):
            return value(node.left, names) or value(node.right, names)
        case syntax.Binary():
            left, right = value(node.left, names), value(node.right, names)
            if isinstance(left, list):
                return SET_OPERATORS[node.operator](left, right)
            if isinstance(left, Table):
                return Table((key, OPERATORS[node.operator](left[key], right[key])) for key in left)
            return OPERATORS[node.operator](left, right)
        case syntax.Comparison():
            sides = itertools.pairwise(value(side, names) for side in node.operands)
            return all(COMPARISONS[o](*pair) for o, pair in zip(node.operators, sides, strict=True))
        case syntax.Membership():
            return (value(node.member, names) in value(node.collection, names)) != node.negated
        case syntax.Conditional():
            return value(node.then if value(node.condition, names) else node.otherwise, names)
        case syntax.Tuple():
            return tuple(value(item, names) for item in node.items)
        case syntax.SetLiteral():
            return [value(item, names) for item in node.items]
        case syntax.Range():
            return list(range(int(value(node.first, names)), int(value(node.last, names)) + 1))
        case syntax.SetBuilder():
            return [key if len(key) > 1 else key[0] for key, _ in members(node.over, names)]
        case syntax.Subscript():
            table = names[node.target.text]
            sets = itertools.chain(table.sets, itertools.repeat(None))
            return table[tuple(map(label, node.indices, sets, itertools.repeat(names)))]
        case syntax.Call():
            rows = members(node.over, names)
            values = [
                value(argument.value, inner) for _, inner in rows for argument in node.arguments
            ]
            if not node.over and isinstance(whole := values[0], Table | list):
                values = list(whole.values()) if isinstance(whole, Table) else whole
            return FUNCTIONS[node.function.text](values)
    raise NotImplementedError(node)


def tabulated(indexing, rule, names):
    table = Table((key, rule(key, inner)) for key, inner in members(indexing, names))
    binders = indexing.binders if indexing else ()
    plain = all(isinstance(binder.collection, syntax.Name) for binder in binders)
    if plain and all(len(key) == len(binders) for key in table):
        table.sets = [names[binder.collection.text] for binder in binders]
    return table


def given(node, unit, key, names):
    """A default or bound, where a bare number takes the declared unit."""
    if isinstance(node, syntax.Table):
        keys = [value(each, names) for each in node.keys]
        node = node.values[keys.index(key if len(key) > 1 else key[0])]
    found = value(node, names)
    has_unit = any(isinstance(part, syntax.Name | syntax.UnitText) for part in node.walk())
    return found if has_unit or unit is None else found * scale(unit)


class Model:
    def __init__(self, text):
        parsed = parse(text)
        assert not parsed.diagnostics
        self.statements = parsed.module.statements

    def at(self, point):
        """Every name's value, where `point(name, key)` gives each variable's, in base units."""
        names = {"true": True}
        for statement in self.statements:
            if isinstance(statement, syntax.Declaration):
                rule = functools.partial(declared, statement, point)
                table = tabulated(getattr(statement, "indexing", None), rule, names)
                if isinstance(statement, syntax.Variable) and statement.default:
                    table.default = given(statement.default, statement.unit, (), names)
                names[statement.name.text] = table.get((), table)
        return names

    def bounds(self):
        names = self.at(lambda name, key: 0)
        return {
            (s.name.text, key): limits(s, key, inner)
            for s in self.statements
            if isinstance(s, syntax.Variable)
            for key, inner in members(s.indexing, names)
        }

    def optimum(self):
        """By trying every point of a model whose variables are all whole numbers."""
        choices = {
            variable: range(math.ceil(low), math.floor(high) + 1)
            for variable, (low, high) in self.bounds().items()
        }
        (objective,) = (s for s in self.statements if isinstance(s, syntax.Objective))
        constraints = [s.name.text for s in self.statements if isinstance(s, syntax.Constraint)]
        found = []
        for numbers in itertools.product(*choices.values()):
            point = dict(zip(choices, numbers, strict=True))
            names = self.at(lambda name, key, point=point: point[name, key])
            rows = (names[name] for name in constraints)
            if all(all(row.values()) if isinstance(row, Table) else row for row in rows):
                found.append(names[objective.name.text])
        return (min if objective.sense == "minimize" else max)(found, default=None)


def declared(statement, point, key, names):
    match statement:
        case syntax.Parameter():
            return given(statement.default, statement.unit, key, names)
        case syntax.Variable():
            return point(statement.name.text, key)
        case syntax.Constraint(trigger=trigger):
            return (trigger and not value(trigger, names)) or value(statement.body, names)
    return value(statement.value, names)


def limits(variable, key, names):
    if variable.kind == "binary":
        return 0, 1
    return tuple(given(end, variable.unit, key, names) for end in (variable.lower, variable.upper))

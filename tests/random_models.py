"""Writes the parts of small, valid models at random."""

import itertools
import random

SUBSETS = {"Unit": ["Unit", "Big"], "Node": ["Node"], "Time": ["Time", "Late"]}


class Writer:
    """A `scope` leads from each index to the kind of its set.

    The variables are `x[Unit, Time]`, `on[Unit]`, `z[Link]` and `w[Big]`, as far as they are named.
    """

    def __init__(self, seed, most_members, variables=(), linear=False):
        self.random, self.variables, self.linear = random.Random(seed), variables, linear
        self.names = (f"i{number}" for number in itertools.count())
        sample, size = self.random.sample, self.random.randint
        self.labels = {
            "Unit": sample(['"a"', '"b"', '"c"', '"d"'], size(2, most_members)),
            "Node": sample(["7", "2", "30"], size(1, 3)),
            "Time": sorted(sample(["1", "2", "4", "5", "8"], size(2, most_members))),
        }

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def table(self, kinds, values):
        keys = list(itertools.product(*(self.labels[kind] for kind in kinds)))
        self.random.shuffle(keys)
        cells = (f"({', '.join(key)}): {self.random.choice(values)}" for key in keys)
        return "{" + ", ".join(cells) + "}"

    def data(self):
        sets = "".join(f"set {kind} = {{{', '.join(m)}}}\n" for kind, m in self.labels.items())
        return f"""{sets}
            param size[Unit]: MW = {self.table(["Unit"], range(-2, 5))}
            param load[Node, Time]: kW = {self.table(["Node", "Time"], range(-2000, 4000, 500))}
            param weight[Time] = {self.table(["Time"], [-2, -1, 0, 0.5, 1, 3])}
            param home[Unit] in Node = {self.table(["Unit"], self.labels["Node"])}
            param mate[Unit, Time] in Unit = {self.table(["Unit", "Time"], self.labels["Unit"])}
            set Big = {{g in Unit if size[g] > 1 MW}}
            set Late = {{t in Time if t > first(Time)}}
            set Dear = {{t in Time if weight[t] > 0}}
            set Link = {{(g, n) in Unit * Node if size[g] >= load[n, first(Time)]}}
            set Near[n in Node] = {{g in Unit if home[g] == n}}
            set Before[t in Time] = {{s in Time if s < t}}
            let pull[(g, n) in Link] = size[g] - load[n, last(Time)]
            let peak[t in Dear] = max(load[n, t] for n in Node)
            let local[n in Node, g in Near[n]] = size[g] + load[n, first(Time)]
            let rise[n in Node, t in Time if t != first(Time)] = load[n, t] - load[n, t - 1]
        """

    def label(self, kind, scope):
        choices = [name for name, own in scope.items() if own == kind] * 5
        choices += [self.random.choice(self.labels[kind]), f"last({kind})"]
        if kind == "Node":
            choices.append(lambda: f"home[{self.label('Unit', scope)}]")
        if kind == "Unit":
            choices.append(lambda: f"mate[{self.label(kind, scope)}, {self.label('Time', scope)}]")
        return self.pick(*choices)

    def collection(self, kind, scope):
        choices = SUBSETS[kind] * 2
        if kind == "Unit":
            near = f"Near[{self.label('Node', scope)}]"
            choices += [near, near, f"Big + {near}", f"Unit - {near}", "Unit - Big"]
        if kind == "Time":
            choices += ["Dear", f"Before[{self.label(kind, scope)}]"]
        name = next(self.names)
        return self.pick(
            *choices, lambda: f"{{{name} in {kind} if {self.test(scope | {name: kind}, 0)}}}"
        )

    def test(self, scope, depth=1):
        def label(kind):
            return self.label(kind, scope)

        sign, equal = self.pick("<", "<=", "==", "!=", ">=", ">"), self.pick("==", "==", "!=")
        choices = [
            lambda: f"home[{label('Unit')}] {equal} {label('Node')}",
            lambda: f"{label('Node')} {equal} home[{label('Unit')}]",
            lambda: f"{label('Unit')} {equal} {label('Unit')}",
            lambda: f"{label('Time')} {sign} {label('Time')} {self.pick('', '+ 1', '- 3')}",
            lambda: f"{label('Time')} - 4 < {label('Time')} <= {label('Time')}",
            lambda: f"{label('Unit')} {self.pick('in', 'not in')} {self.collection('Unit', scope)}",
            lambda: f"({label('Unit')}, {label('Node')}) in Link",
            lambda: f"{self.power(scope, 0, False)} {sign} {self.power(scope, 0, False)}",
        ]
        if depth:
            choices += [
                lambda: f"{self.test(scope, 0)} and {self.test(scope, depth - 1)}",
                lambda: f"{self.test(scope, 0)} and {self.test(scope, 0)}",
                lambda: f"({self.test(scope, 0)} or not {self.test(scope, 0)})",
                lambda: self.over(self.pick("any", "all"), scope, lambda s: self.test(s, 0)),
            ]
        return self.pick(*choices)

    def indexing(self, scope, filtered=True):
        scope, binders = dict(scope), []
        for _ in range(self.pick(1, 1, 2)):
            name, kind = next(self.names), self.pick(*SUBSETS)
            if filtered and kind == "Node" and self.random.random() < 0.3:
                scope[unit := next(self.names)] = "Unit"
                binders.append(f"({unit}, {name}) in Link")
            else:
                binders.append(f"{name} in {self.collection(kind, scope) if filtered else kind}")
            scope[name] = kind
        test = f" if {self.test(scope)}" if filtered and self.random.random() < 0.5 else ""
        return ", ".join(binders) + test, scope

    def over(self, function, scope, body):
        needs_members = function in ("min", "max", "mean")
        indexing, inner = self.indexing(scope, not needs_members or self.random.random() < 0.5)
        whole = f"{function}({body(inner)} for {indexing})"
        return f"(if any(true for {indexing}) then {whole} else 0)" if needs_members else whole

    def factor(self, scope):
        return self.pick(
            "2",
            "(-1)",
            "50%",
            lambda: f"weight[{self.label('Time', scope)}]",
            lambda: f"(1 / (1 + weight[{self.label('Time', scope)}]^2))",
            lambda: f"mod({self.label('Time', scope)}, 3)",
            lambda: f"({self.test(scope, 0)})",
            lambda: f"count({self.collection(self.pick(*SUBSETS), scope)})",
            lambda: self.over("count", scope, lambda inner: self.test(inner, 0)),
        )

    def lagged(self, array, kind, scope):
        own, time = self.label(kind, scope), self.label("Time", scope)
        if time not in scope or self.random.random() < 0.5:
            return f"{array}[{own}, {time}]"
        end, step, other = self.pick(("first", "- 1", "last"), ("last", "+ 1", "first"))
        at_end = self.pick("0", f"{array}[{own}, {other}(Time)]")
        return self.pick(
            f"{array}[{own}, if {time} == {end}(Time) then {other}(Time) else {time} {step}]",
            f"(if {time} == {end}(Time) then {at_end} else {array}[{own}, {time} {step}])",
            f"(if count(Before[{time}]) >= 2 then {array}[{own}, {time} - 2] else {at_end})",
        )

    def leaves(self, scope, variables):
        unit, node, time = (self.label(kind, scope) for kind in SUBSETS)
        if variables and self.variables and self.random.random() < 0.7:
            terms = {
                "x": [f"({self.lagged('x', 'Unit', scope)} * 1 MW)"] * 5 + ["(sum(x) * 100 kW)"],
                "on": [f"(on[{unit}] * size[{unit}])"] * 2 + ["sum(on * size)"],
                "z": [f"(if ({unit}, {node}) in Link then z[{unit}, {node}] else 0)"],
                "w": [f"w[{unit}]"] * 2,
            }
            return [term for name in self.variables for term in terms[name]]
        earlier = f"{time} in Dear and {time} != first(Dear)"
        return [
            self.pick("1 MW", "1500 kW", "0.002 GW", "max(load)", "sum(pull)"),
            f"size[{unit}]",
            self.lagged("load", "Node", scope),
            f"(if ({unit}, {node}) in Link then pull[{unit}, {node}] else 0)",
            f"local[home[{unit}], {unit}]",
            f"(if {time} in Late then rise[{node}, {time}] else 0)",
            f"(if {earlier} then peak[{time} - 1] else 0)" if time in scope else "min(size)",
        ]

    def power(self, scope, depth, variables=True):
        """An expression in MW."""

        def smaller(inner=scope):
            return self.power(inner, depth - 1, variables)

        def bent(inner=scope):
            return self.power(inner, depth - 1, variables and not self.linear)

        def leaf():
            return self.pick(*self.leaves(scope, variables))

        if not depth:
            return leaf()
        return self.pick(
            leaf,
            lambda: f"({smaller()} {self.pick('+', '-')} {smaller()})",
            lambda: f"({self.factor(scope)} * {smaller()})",
            lambda: f"(if {self.test(scope)} then {smaller()} else {smaller()})",
            lambda: self.over("sum", scope, smaller),
            lambda: self.over(self.pick("sum", "mean"), scope, smaller),
            lambda: f"abs({bent()})",
            lambda: f"{self.pick('min', 'max')}({bent()}, {bent()})",
            lambda: self.over(self.pick("min", "max"), scope, bent),
        )

    def constraint(self, name):
        indexing, scope = self.indexing({})
        flag, other = (f"on[{self.label('Unit', scope)}]" for _ in range(2))
        trigger = self.pick(
            "",
            "",
            f"{flag} == 1 => ",
            f"{flag} == 0 => ",
            f"{flag} and not {other} => ",
            lambda: f"{self.test(scope, 0)} and {flag} == 1 => ",
        )
        left, right = self.power(scope, 1), self.power(scope, 1)
        body = self.pick(
            f"{left} <= {right} + 2 MW",
            f"{left} + 1 MW >= {right}",
            f"-1 MW <= {left} <= 3 MW",
            f"{left} == {right}",
            lambda: f"if {self.test(scope, 0)} then {left} <= 1 MW else {right} >= 0",
        )
        return f"constraint {name}[{indexing}]: {trigger}{body}\n"

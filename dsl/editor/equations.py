"""Statements as equations and sentences, in the order in which a paper gives them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from gridlang.editor.formulas import Formulas, fenced
from gridlang.editor.notation import words
from gridlang.editor.pages import Equation, Section
from gridlang.grammar import syntax as s
from gridlang.grammar.unparse import show

_PARTS: tuple[tuple[str, tuple[type, ...]], ...] = (
    ("", (s.Objective,)),
    ("subject to", (s.Include, s.Constraint, s.Drop, s.Bound, s.Fix, s.Variable)),
    ("where", (s.Edit, s.SetDeclaration, s.Parameter, s.Let, s.Sensitivity)),
    ("", (s.ChooseObjective, s.RollingPhase, s.ChosenPhase, s.Until, s.Next)),
)


class Equations:
    def __init__(self, formulas: Formulas, nodes: Iterable[s.Node]) -> None:
        self._formulas = formulas
        self._of = formulas.of
        self._usual_indices: dict[str, Counter[str]] = defaultdict(Counter)
        for node in nodes:
            if isinstance(node, s.Binder) and len(node.names) == 1:
                self._usual_indices[show(node.collection)][node.names[0].text] += 1

    def sections(
        self, title: str, doc: str, body: Sequence[s.Statement], opening: Iterable[Equation] = ()
    ) -> Iterator[Section]:
        """One for this block, if it says anything, and one for each block inside it."""
        items: list[Equation | str] = [doc, *opening] if doc else [*opening]
        has_rows = False
        for heading, kinds in _PARTS:
            chosen = [each for each in body if isinstance(each, kinds)]
            chosen.sort(key=lambda each: isinstance(each, s.Variable))
            part = [item for statement in chosen for item in self._items(statement)]
            items += [heading, *part] if heading and part and has_rows else part
            has_rows |= bool(part)
        if items:
            yield Section(title, items)
        for statement in body:
            yield from self._inner(statement)

    def _inner(self, node: s.Node) -> Iterator[Section]:
        match node:
            case s.Model() | s.Function():
                formals = ", ".join(map(_formal, node.formals))
                title = f"{type(node).__name__} {node.name.text}" + f"({formals})" * bool(formals)
                yield from self.sections(title, node.doc, node.body)
            case s.Repeat():
                title = f"Repeat {node.name.text}, at most {show(node.limit)} times"
                start = [Equation(self._formulas.arguments([a]), "", "start") for a in node.start]
                yield from self.sections(title, node.doc, node.body, start)
            case s.Declaration():
                for solve in (each for each in node.walk() if isinstance(each, s.Solve)):
                    title = f"{solve.model.text}, as solved for {node.name.text}"
                    yield from self.sections(title, "", solve.block)

    def _items(self, node: s.Statement) -> Iterator[Equation | str]:
        match node:
            case s.Objective():
                sense = r"\min" if node.sense == "minimize" else r"\max"
                yield Equation(rf"{sense} \quad {self._of(node.value)}", "", node.name.text)
            case s.Constraint():
                yield from filter(None, [node.doc])
                trigger = f"{self._of(node.trigger)}\n\\implies " if node.trigger else ""
                over = self._head(node.name, node.indexing)[1]
                yield Equation(trigger + self._of(node.body), over, node.name.text)
            case s.Variable():
                yield from self._limits(node)
            case s.SetDeclaration(value=value) if value is not None:
                head, over = self._head(node.name, node.indexing)
                yield Equation(f"{head}\n= {self._formulas.collection(value)}", over)
            case s.Let():
                yield self._defined(node.name, node.indexing, "=", node.value)
            case s.Parameter(default=value) if value is not None:
                yield self._defined(node.name, node.indexing, "=", value)._replace(name="default")
            case s.Fix():
                yield self._defined(node.variable, node.indexing, "=", node.value)
            case s.Next():
                yield self._defined(node.name, node.indexing, r"\leftarrow", node.value)
            case s.Bound():
                sign = r"\le" if node.operator == "<=" else r"\ge"
                yield self._defined(node.objective, None, sign, node.limit)
            case s.Sensitivity():
                changes = fenced(self._formulas.arguments(node.changes))
                response = f"{self._of(node.response)}\n{words(' with ')} {changes}"
                yield Equation(f"{self._of(node.name)} = {response}")
            case s.Until():
                yield Equation(words("until ") + self._of(node.condition))
            case s.Edit():
                yield self._edit(node)
            case _:
                yield from self._sentences(node)

    def _sentences(self, node: s.Statement) -> Iterator[Equation]:
        match node:
            case s.Include():
                given = fenced(self._formulas.arguments(node.arguments)) if node.arguments else ""
                yield Equation(words(f"all of {node.model.text}") + given)
            case s.Drop():
                yield Equation(words(f"without {node.name.text}"))
            case s.ChooseObjective():
                yield Equation(words(f"with {node.name.text} as the first objective"))
            case s.RollingPhase():
                overlap = (
                    words(" and ") + self._of(node.overlap) + words(" ahead")
                    if node.overlap
                    else ""
                )
                along = words(f"in windows along {node.time.text}, of ")
                yield Equation(along + self._of(node.length) + overlap)
            case s.ChosenPhase():
                chosen = rf"{self._of(node.index)} \in {self._of(node.time)}"
                chosen += f" : {self._of(node.condition)}"
                reach = words(", and within ") + self._of(node.reach) if node.reach else ""
                yield Equation(words("only for ") + chosen + reach)

    def _edit(self, node: s.Edit) -> Equation:
        text = words(f"{node.action} {node.collection.text} ")
        text += self._of(node.label) if node.label else ""
        text += fenced(self._formulas.arguments(node.attributes)) if node.attributes else ""
        return Equation(text, self._formulas.over(node.over) if node.over else "")

    def _defined(
        self, name: s.Name, indexing: s.Indexing | None, sign: str, value: s.Expression
    ) -> Equation:
        head, over = self._head(name, indexing)
        return Equation(f"{head}\n{sign} {self._of(value)}", over)

    def _limits(self, node: s.Variable) -> Iterator[Equation]:
        head, over = self._head(node.name, node.indexing)
        limits = []
        if node.lower and node.upper:
            limits.append(f"{self._of(node.lower)}\n\\le {head}\n\\le {self._of(node.upper)}")
        elif limit := node.lower or node.upper:
            limits.append(head + (r" \ge " if node.lower else r" \le ") + self._of(limit))
        if node.kind != "continuous":
            values = r"\lbrace 0, 1 \rbrace" if node.kind == "binary" else r"\mathbb{Z}"
            limits.append(rf"{head} \in {values}")
        if limits:
            yield Equation(",\n\\quad ".join(limits), over)

    def _head(self, name: s.Name, indexing: s.Indexing | None) -> tuple[str, str]:
        """The name with its subscripts, and their ranges. A bare set gets its usual index."""
        if indexing is None:
            return self._of(name), ""
        taken = {node.text for node in indexing.walk() if isinstance(node, s.Name)} | {name.text}
        binders = []
        for binder in indexing.binders:
            members = show(binder.collection)
            usual = [index for index, _ in self._usual_indices[members].most_common()]
            letters = [*usual, members[0].lower(), *"ijklmnopqrstuvw"]
            free = next((c for c in letters if c.isalpha() and c not in taken), "i")
            binders.append(replace(binder, names=binder.names or (s.Name(name.span, free),)))
            taken.update(index.text for index in binders[-1].names)
        indices = tuple(index for binder in binders for index in binder.names)
        over = self._formulas.over(replace(indexing, binders=tuple(binders)))
        return self._of(s.Subscript(name.span, name, indices)), over


def _formal(formal: s.Formal) -> str:
    return formal.name.text + (f" = {show(formal.default)}" if formal.default else "")

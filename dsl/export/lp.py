"""The CPLEX LP format."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from gridlang.compiler.arrays import Positions
from gridlang.compiler.problem import Problem
from gridlang.export.names import LP, Texts
from gridlang.export.sheet import Section, Sheet, joined, numbers, pieces
from gridlang.export.sides import SIGNS, sides

_TERMS_ON_A_LINE = 4


def lp_text(problem: Problem) -> Iterator[str]:
    sheet = Sheet(problem, LP)
    yield from (f"\\ {remark}\n" for remark in sheet.remarks())
    yield from _objective(sheet)
    yield "Subject To\n"
    for section in sheet.sections:
        yield from _rows(sheet, section)
    yield from _bounds(sheet)
    yield "End\n"


def _objective(sheet: Sheet) -> Iterator[str]:
    objective, squares = sheet.objective, sheet.squares()
    yield f"{'Maximize' if objective.maximize else 'Minimize'}\n {sheet.objective_name}:\n"
    used = np.flatnonzero(objective.linear) if objective.linear.any() else np.zeros(1, int)
    yield joined("  " + numbers(objective.linear[used], True) + " " + sheet.columns[used] + "\n")
    if squares is not None:
        squares.data = squares.data * np.where(squares.row == squares.col, 2, 4)
        yield "  + [\n" + joined("  " + _products(sheet, squares) + "\n") + "  ] / 2\n"
    if objective.offset:
        yield f"  {objective.offset:+}\n"


def _products(sheet: Sheet, products: coo_array) -> Texts:
    second = np.where(products.row == products.col, "^2", " * " + sheet.columns[products.col])
    return " " + numbers(products.data, True) + " " + sheet.columns[products.row] + second


def _rows(sheet: Sheet, section: Section) -> Iterator[str]:
    bodies = np.empty(len(section.lower), object)
    for some in pieces(len(bodies)):
        part = section.matrix[some]
        terms = " " + numbers(part.data, True) + " " + sheet.columns[part.indices]
        bodies[some] = _by_row(terms, part.indptr)
    if section.products is not None and section.product_rows is not None:
        pointers = np.searchsorted(section.product_rows, np.arange(len(bodies) + 1))
        curved = _by_row(_products(sheet, section.products), pointers)
        bodies = np.where(curved == "", bodies, bodies + " + [" + curved + " ]")
    bodies[bodies == ""] = " 0 " + sheet.columns[0]
    for side in sides(section.lower, section.upper):
        stem = sheet.row_name(section.stem + side.suffix) if side.suffix else section.stem
        names = sheet.dialect.members(stem, section.block)
        for some in pieces(len(bodies)):
            limits = SIGNS.astype(object)[side.sign[some]] + " " + numbers(side.limit[some]) + "\n"
            yield joined((" " + names[some] + ":" + bodies[some] + " " + limits)[side.kept[some]])


def _by_row(terms: Texts, pointers: Positions) -> Texts:
    """The terms of each row as one text, in lines short enough for any reader."""
    counts = np.diff(pointers)
    place = np.arange(len(terms)) - np.repeat(pointers[:-1], counts)
    wraps = (place % _TERMS_ON_A_LINE == 0) & (place > 0)
    terms[wraps] = "\n  " + terms[wraps]
    return np.array(joined(np.insert(terms, pointers[1:], "\0")).split("\0")[:-1], object)


def _bounds(sheet: Sheet) -> Iterator[str]:
    problem, names = sheet.problem, sheet.columns
    lower, upper = problem.lower, problem.upper
    is_free = np.isneginf(lower) & np.isposinf(upper)
    yield "Bounds\n"
    for some in pieces(len(names)):
        limited = numbers(lower[some]) + " <= " + names[some] + " <= " + numbers(upper[some], True)
        yield joined(" " + np.where(is_free[some], names[some] + " free", limited) + "\n")
    is_binary = problem.integer & (lower == 0) & (upper == 1)
    for title, chosen in (("Binaries", is_binary), ("Generals", problem.integer & ~is_binary)):
        if chosen.any():
            yield title + "\n" + joined(" " + names[chosen] + "\n")

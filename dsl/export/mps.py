"""The free MPS format."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Problem
from gridlang.export.names import MPS, Texts
from gridlang.export.sheet import Section, Sheet, joined, numbers, pieces
from gridlang.export.sides import sides


def mps_text(problem: Problem) -> Iterator[str]:
    sheet = Sheet(problem, MPS)
    sections = [part for section in sheet.sections for part in _writable(sheet, section)]
    own_names = [MPS.members(section.stem, section.block) for section in sections]
    names = np.concatenate([np.array([sheet.objective_name], object), *own_names])
    lower = np.concatenate([[-np.inf], *(section.lower for section in sections)])
    upper = np.concatenate([[np.inf], *(section.upper for section in sections)])
    matrix = vstack([csr_array(sheet.objective.linear[None]), *(s.matrix for s in sections)], "csr")
    kept = np.isfinite(lower) | np.isfinite(upper)
    kept[0] = True
    names, lower, upper = names[kept], lower[kept], upper[kept]

    yield from (f"* {remark}\n" for remark in sheet.remarks())
    yield "NAME gridlang\n" + ("OBJSENSE\n    MAX\n" if sheet.objective.maximize else "")
    tests = [lower == upper, np.isfinite(lower), np.isfinite(upper)]
    kinds = np.array([" E  ", " G  ", " L  ", " N  "], object)[np.select(tests, [0, 1, 2], 3)]
    yield "ROWS\n"
    yield from (joined(kinds[some] + names[some] + "\n") for some in pieces(len(names)))
    yield from _columns(sheet, matrix[kept], names)
    yield from _limits(names, lower, upper, sheet.objective.offset)
    yield from _bounds(sheet)
    if (squares := sheet.squares()) is not None:
        yield "QUADOBJ\n" + joined(_products(sheet, squares, 2))
    for section, rows in zip(sections, own_names, strict=True):
        yield from _quadratic_rows(sheet, section, rows)
    yield "ENDATA\n"


def _writable(sheet: Sheet, section: Section) -> Iterator[Section]:
    """RANGES cannot hold a quadratic row or crossed limits, so those get a row for each side."""
    split = sides(section.lower, section.upper)
    if len(split) == 1 or (section.products is None and (section.lower <= section.upper).all()):
        yield section
        return
    endless = np.full(len(section.lower), np.inf)
    yield replace(section, stem=sheet.row_name(section.stem + ".lower"), upper=endless)
    yield replace(section, stem=sheet.row_name(section.stem + ".upper"), lower=-endless)


def _columns(sheet: Sheet, matrix: csr_array, rows: Texts) -> Iterator[str]:
    by_column, names = matrix.tocsc(), sheet.columns
    counts = np.diff(by_column.indptr)

    # Before each column: a marker where integers begin or end, and a zero if it has no entry.
    heads = np.full(len(names) + 1, "", object)
    change = np.diff(sheet.problem.integer.astype(int), prepend=0, append=0)
    heads[change > 0] = "    MARKER  'MARKER'  'INTORG'\n"
    heads[change < 0] = "    MARKER  'MARKER'  'INTEND'\n"
    unused = np.flatnonzero(counts == 0)
    heads[unused] += "    " + names[unused] + f"  {rows[0]}  0\n"
    yield "COLUMNS\n"
    for some in pieces(len(names)):
        part = by_column[:, some]
        lines = np.repeat("    " + names[some] + "  ", counts[some]) + rows[part.indices]
        lines = lines + ("  " + numbers(part.data) + "\n")
        yield joined(np.insert(lines, part.indptr[:-1], heads[some]))
    yield heads[-1]


def _entries(title: str, names: Texts, values: Floats) -> Iterator[str]:
    for some in pieces(len(names)):
        yield joined(f"    {title}  " + names[some] + "  " + numbers(values[some]) + "\n")


def _limits(names: Texts, lower: Floats, upper: Floats, offset: float) -> Iterator[str]:
    limit = np.where(np.isfinite(lower), lower, upper)
    limit[0] = -offset
    given = limit != 0
    yield "RHS\n"
    yield from _entries("RHS", names[given], limit[given])
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    if ranged.any():
        yield "RANGES\n"
        yield from _entries("RANGE", names[ranged], upper[ranged] - lower[ranged])


def _bounds(sheet: Sheet) -> Iterator[str]:
    """Both bounds are always stated: readers differ on the defaults, above all for integers."""
    yield "BOUNDS\n"
    for some in pieces(len(sheet.columns)):
        lower, upper = sheet.problem.lower[some], sheet.problem.upper[some]
        names = " BOUND  " + sheet.columns[some]
        below = np.where(np.isfinite(lower), " LO" + names + "  " + numbers(lower), " MI" + names)
        above = np.where(np.isfinite(upper), " UP" + names + "  " + numbers(upper), " PL" + names)
        is_free = np.isneginf(lower) & np.isposinf(upper)
        yield joined(np.where(is_free, " FR" + names, below + "\n" + above) + "\n")


def _products(sheet: Sheet, products: coo_array, factor: float) -> Texts:
    pair = "    " + sheet.columns[products.row] + "  " + sheet.columns[products.col]
    return pair + "  " + numbers(products.data * factor) + "\n"


def _quadratic_rows(sheet: Sheet, section: Section, names: Texts) -> Iterator[str]:
    """QCMATRIX lists both triangles, so a mixed product is halved between them."""
    products, rows = section.products, section.product_rows
    if products is None or rows is None:
        return
    halves = _products(sheet, products, 0.5) + _products(sheet, products.T, 0.5)
    lines = np.where(products.row == products.col, _products(sheet, products, 1), halves)
    kept = (np.isfinite(section.lower) | np.isfinite(section.upper))[rows]
    used, firsts = np.unique(rows[kept], return_index=True)
    yield joined(np.insert(lines[kept], firsts, "QCMATRIX  " + names[used] + "\n"))

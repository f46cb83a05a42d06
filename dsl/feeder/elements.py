"""Lines, transformers and shunts as the engine has them: terminals and an admittance matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridlang.compiler.arrays import Positions
from gridlang.feeder.engine import Engine, Phasors, phasors

_OPEN_SIEMENS = 1e-9


@dataclass(frozen=True, eq=False)
class Element:
    """`nodes` is (terminal, conductor), as rows of the engine's voltages; row 0 is the ground.

    `admittance` is in siemens over the flattened `nodes`. For a transformer, `turns` is each
    winding's rated voltage times its tap, and `winding` (from 1) the one whose tap is moved.
    """

    name: str
    buses: tuple[str, ...]
    nodes: Positions
    phases: int
    admittance: Phasors
    rating: float = np.inf
    turns: tuple[float, ...] = ()
    is_delta: tuple[bool, ...] = ()
    winding: int = 2
    tap: float = 1.0
    is_regulator: bool = False

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def is_shunt(self) -> bool:
        return len(set(self.buses)) == 1

    @property
    def is_series(self) -> bool:
        """Whether each phase is an ideal ratio and an impedance from one bus to another."""
        neutrals = self.nodes[:, self.phases :]
        return len(self.buses) == 2 and not any(self.is_delta) and not neutrals.any()

    def block(self, row: int, column: int) -> Phasors:
        """The admittance between two terminals' conductors."""
        size = self.nodes.shape[1]
        return self.admittance.reshape(-1, size, len(self.buses), size)[row, :, column]

    def links(self) -> Iterator[tuple[int, int]]:
        """Pairs of nodes of which one is live if the other is."""
        flat, size = self.nodes.ravel().tolist(), self.nodes.shape[1]
        for i, j in np.argwhere(np.abs(self.admittance[:size, size:]) > _OPEN_SIEMENS).tolist():
            if (self.turns or i == j) and flat[i] and flat[size + j]:
                yield flat[i], flat[size + j]


def bus_name(terminal: str) -> str:
    return terminal.partition(".")[0].lower()


def active_element(engine: Engine) -> Element:
    active = engine.CktElement
    buses = tuple(map(bus_name, active.BusNames()))
    nodes = np.array(active.NodeRef(), np.int64).reshape(len(buses), -1)
    admittance = phasors(active.YPrim()).reshape(nodes.size, nodes.size).T
    return Element(active.Name().lower(), buses, nodes, active.NumPhases(), admittance)


def read_elements(engine: Engine) -> list[Element]:
    """Those in service, in the file's order."""
    regulated = {
        f"transformer.{control.Transformer().lower()}": control.TapWinding()
        for control in engine.RegControls
    }
    elements = []
    more = engine.PDElements.First()
    while more:
        rating = engine.CktElement.NormalAmps() / 1000
        elements.append(replace(active_element(engine), rating=rating if rating > 0 else np.inf))
        more = engine.PDElements.Next()
    return [
        _with_windings(engine, element, regulated.get(element.name))
        if element.kind in ("transformer", "autotrans")
        else element
        for element in elements
    ]


def _with_windings(engine: Engine, element: Element, regulated: int | None) -> Element:
    def listed(name: str) -> list[str]:
        engine.Text.Command(f"? {element.name}.{name}")
        return str(engine.Text.Result()).strip("[] ").replace(",", " ").lower().split()

    taps, winding = [float(tap) for tap in listed("taps")], regulated or 2
    return replace(
        element,
        turns=tuple(float(kv) * tap for kv, tap in zip(listed("kvs"), taps, strict=True)),
        is_delta=tuple(element.phases > 1 and conn != "wye" for conn in listed("conns")),
        winding=winding,
        tap=taps[winding - 1],
        is_regulator=regulated is not None,
    )

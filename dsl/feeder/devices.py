"""Loads and generators: where each is connected, and its wye equivalent."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gridlang.feeder.elements import bus_name
from gridlang.feeder.engine import Engine, phasors

PHASES = {1: "a", 2: "b", 3: "c"}
ANGLES = {1: 0.0, 2: -2 * math.pi / 3, 3: 2 * math.pi / 3}

Leg = tuple[int, int]


@dataclass(frozen=True)
class Device:
    """`element` names it in the file, if it is there. Each leg joins two of the bus's nodes.

    A `rebuilt` one does not run as that element, but as one single-phase load for each leg. Then
    `shares` is each leg's part of its complex power, if the parts are not equal.
    """

    label: str
    bus: str
    legs: tuple[Leg, ...]
    p: float = 0.0
    q: float = 0.0
    element: str = ""
    rebuilt: bool = True
    shares: tuple[complex, ...] = ()
    load_model: int = 1
    v_min: float = 0.5
    v_max: float = 1.5
    p_min: float = 0.0
    p_max: float = math.inf
    q_min: float = -math.inf
    q_max: float = math.inf

    @property
    def is_delta(self) -> bool:
        return any(start in PHASES and end in PHASES for start, end in self.legs)

    @property
    def phases(self) -> int:
        return len(self.legs)

    @property
    def node(self) -> str:
        return next(
            (f"{self.bus}.{PHASES[n]}" for leg in self.legs for n in leg if n in PHASES), ""
        )

    def parts(self) -> Iterator[tuple[Leg, complex]]:
        return zip(self.legs, self.shares or [1 / self.phases] * self.phases, strict=True)

    def wye_shares(self, split_phase: bool) -> dict[int, complex]:
        """The part of its power at each node, if it drew the currents of nominal voltages."""
        shares: dict[int, complex] = {}
        for leg, share in self.parts():
            start, end = (_nominal(node, split_phase) for node in leg)
            for node, voltage in zip(leg, (start, -end), strict=True):
                if node in PHASES and start != end:
                    shares[node] = shares.get(node, 0) + share * voltage / (start - end)
        return dict(sorted(shares.items()))


def _nominal(node: int, split_phase: bool) -> complex:
    if node not in PHASES:
        return 0
    return (-1) ** node if split_phase else cmath.rect(1, ANGLES[node])


def _active_device(engine: Engine, label: str) -> Device:
    active = engine.CktElement
    nodes, phases = list(active.NodeOrder()), active.NumPhases()
    if engine.Properties.Value("conn").lower() == "wye":
        legs = tuple((node, nodes[-1]) for node in nodes[:phases])
    else:
        legs = tuple((nodes[at], nodes[(at + 1) % len(nodes)]) for at in range(phases))
    bus = bus_name(active.BusNames()[0])
    return Device(label, bus, legs, element=active.Name().lower(), rebuilt=False)


def read_loads(engine: Engine) -> Iterator[Device]:
    multiplier = engine.Solution.LoadMult()
    for load in engine.Loads:
        scale = (multiplier if load.Status() == 0 else 1) / 1000
        yield replace(
            _active_device(engine, load.Name().lower()),
            p=load.kW() * scale,
            q=load.kvar() * scale,
            load_model=int(load.Model()),
            v_min=load.Vminpu(),
            v_max=load.Vmaxpu(),
        )


def read_generators(engine: Engine) -> Iterator[Device]:
    """Generators, photovoltaic systems and batteries, at their output in the solved feeder."""

    def mega(name: str) -> float:
        return float(engine.Properties.Value(name)) / 1000

    def solved(p_min: float, p_max: float, q_min: float, q_max: float) -> Device:
        made = -complex(phasors(engine.CktElement.Powers()).sum()) / 1000
        device = _active_device(engine, engine.CktElement.Name().lower())
        p, q = round(made.real, 9), round(made.imag, 9)
        return replace(device, p=p, q=q, p_min=p_min, p_max=p_max, q_min=q_min, q_max=q_max)

    for _ in engine.Generators:
        yield solved(0, mega("kw"), *sorted((mega("minkvar"), mega("maxkvar"))))
    for panel in engine.PVsystems:
        available = min(mega("pmpp") * panel.Irradiance(), mega("kva"))
        yield solved(0, available, -mega("kvarmaxabs"), mega("kvarmax"))
    for _ in engine.Storages:
        yield solved(-mega("kwrated"), mega("kwrated"), -mega("kvarmaxabs"), mega("kvarmax"))

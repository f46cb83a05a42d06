"""A feeder set up in an engine so that every load and driven generator is one OpenDSS load."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from cffi import FFI

from gridlang.compiler.arrays import Mask
from gridlang.feeder.circuit import Circuit
from gridlang.feeder.devices import PHASES, Device
from gridlang.feeder.engine import Command, Phasors, give_back, run, take_engine
from gridlang.feeder.feeder import Feeder

_KEPT_ENGINES = 2
_local = threading.local()
_buffer = FFI().buffer


class Outlet(NamedTuple):
    """An OpenDSS load that draws `share` of a device's power: negative for a generator."""

    name: str
    device: int
    share: complex


@dataclass(frozen=True)
class Setup:
    """All that a worker needs. Devices are numbered loads first, then generators."""

    commands: tuple[Command, ...]
    outlets: tuple[Outlet, ...]
    nodes: tuple[str, ...]

    @staticmethod
    def of(feeder: Feeder, driven: Mask) -> Setup:
        """The file's generators keep their own models, but for those that are `driven`."""
        texts = ["set loadmult=1", *(f"disable {element}" for element in feeder.retired)]
        outlets: list[Outlet] = []
        for number, device in enumerate(feeder.loads + feeder.gens):
            gen = number - len(feeder.loads)
            if device.rebuilt or (gen >= 0 and driven[gen]):
                for outlet, text in _rebuilt(feeder.circuit, device, number, gen >= 0):
                    outlets.append(outlet)
                    texts.append(text)
                texts += [f"disable {device.element}"] * bool(device.element)
            elif gen < 0:
                outlets.append(Outlet(device.element.partition(".")[2], number, 1))
                texts.append(f"edit {device.element} {_behaviour(device, 1)}")
        commands = (*feeder.circuit.commands, *map(Command, texts), Command("solve"))
        return Setup(commands, tuple(outlets), feeder.circuit.names)


def _behaviour(device: Device, share: complex) -> str:
    power = share * complex(device.p, device.q) * 1000
    limits = f"vminpu={device.v_min!r} vmaxpu={min(device.v_max, 1e3)!r}"
    # Below vlowpu, which is 0.5 unless set, a load is an impedance whatever vminpu says.
    low = f" vlowpu={0.8 * device.v_min!r}" if device.v_min <= 0.5 else ""
    return f"model={device.load_model} {limits}{low} kw={power.real!r} kvar={power.imag!r}"


def _rebuilt(
    circuit: Circuit, device: Device, number: int, generates: bool
) -> Iterator[tuple[Outlet, str]]:
    base = float(circuit.base_volts[circuit.rows_at[device.bus][0]]) / 1000
    across = 2 if circuit.is_split_phase(device.bus) else math.sqrt(3)
    like = f"like={device.label}" if device.element and not generates else ""
    for part, ((start, end), share) in enumerate(device.parts()):
        outlet = Outlet(f"gridlang_{number}_{part}", number, -share if generates else share)
        kv = base * across if start in PHASES and end in PHASES else base
        place = f"phases=1 conn=wye bus1={device.bus}.{start}.{end} kv={kv!r}"
        yield outlet, f"new load.{outlet.name} {like} {place} {_behaviour(device, outlet.share)}"


class _Bench:
    def __init__(self, setup: Setup) -> None:
        self.engine = engine = take_engine()
        weakref.finalize(self, give_back, engine)
        run(engine, setup.commands)
        index = {name.lower(): at for at, name in enumerate(engine.Loads.AllNames(), 1)}
        self.loads = [index[outlet.name] for outlet in setup.outlets]
        row = {name.lower(): at for at, name in enumerate(engine.Circuit.YNodeOrder(), 1)}
        self.rows = np.array([row.get(name, 0) for name in setup.nodes])
        self.size = len(row) + 1
        if not engine.Solution.Converged():
            engine.Solution.SolveDirect()
        self.start = self._voltages().copy()

    def _voltages(self) -> Phasors:
        """The engine's own vector, not a copy."""
        return np.frombuffer(_buffer(self.engine.YMatrix.VVector(), 16 * self.size), complex)

    def solve(self, powers: Phasors) -> tuple[Phasors, Mask]:
        # The C functions take half the time of their wrappers; `Solve` raises what they report.
        solution, library = self.engine.Solution, self.engine.dss_lib
        select, set_kw = library.Loads_Set_idx, library.Loads_Set_kW
        set_kvar = library.Loads_Set_kvar
        voltages = np.empty((len(powers), len(self.rows)), complex)
        converged = np.empty(len(powers), bool)
        everything = np.arange(powers.shape[1])
        varying = np.flatnonzero((powers != powers[0]).any(axis=0))
        for point, row in enumerate(powers):
            outlets = varying if point else everything
            for outlet, power in zip(outlets.tolist(), row[outlets].tolist(), strict=True):
                select(self.loads[outlet])
                # In this order, because setting kW rescales kvar.
                set_kw(power.real)
                set_kvar(power.imag)
            # One starting point for all makes a result the same however the batch is split.
            self._voltages()[:] = self.start
            solution.Solve()
            converged[point] = solution.Converged()
            voltages[point] = self._voltages()[self.rows]
        return voltages, converged & np.isfinite(voltages).all(axis=1)


def solve_points(setup: Setup, powers: Phasors) -> tuple[Phasors, Mask]:
    """Voltages as (point, node) from kVA as (point, outlet), and which points converged."""
    kept: dict[Setup, _Bench] = vars(_local).setdefault("benches", {})
    kept[setup] = bench = kept.pop(setup, None) or _Bench(setup)
    while len(kept) > _KEPT_ENGINES:
        del kept[next(iter(kept))]
    return bench.solve(powers)

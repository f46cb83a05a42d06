"""Per-unit impedances, loads and shunts, worked out by pandapower itself.

This is the one module that calls its private functions. Its public converter drops isolated
buses and renumbers the rest, and needs a slack in every net.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pandapower import auxiliary, build_branch, build_bus, pd2ppc

from gridlang.compiler.arrays import Floats, Positions
from gridlang.network.pandapower.tables import Net, truths

DISPATCHABLE = ("sgen", "storage", "load")
_FIXED = (*DISPATCHABLE, "motor", "ward", "shunt", "asymmetric_load", "asymmetric_sgen")
_USER_OPTIONS = {"trafo_model": "t", "trafo3w_losses": "hv", "consider_line_temperature": False}


@dataclass(frozen=True)
class Matrices:
    """PYPOWER's tables with no switch applied: the net's buses in order, then `inner` ones."""

    bus: Floats
    branch: Floats
    ranges: dict[str, tuple[int, int]]
    inner: dict[str, Positions]
    t_model: bool

    def rows(self, table: str) -> Positions:
        return np.arange(*self.ranges.get(table, (0, 0)))

    def inner_buses(self, table: str) -> Positions:
        return self.inner.get(table, np.empty(0, np.int64))


def matrices(whole: Net) -> Matrices:
    net = _passive_part(whole)
    options = {key: whole.user_pf_options.get(key, usual) for key, usual in _USER_OPTIONS.items()}
    net["_options"] = {}
    auxiliary._add_ppc_options(
        net,
        calculate_voltage_angles=True,
        check_connectivity=False,
        mode="pf",
        switch_rx_ratio=2,
        enforce_p_lims=False,
        enforce_q_lims=False,
        recycle=None,
        **options,
    )
    net["_pd2ppc_lookups"] = {"bus_dc": None}
    net["_is_elements"] = auxiliary._select_is_elements_numba(net)
    ppc = pd2ppc._init_ppc(net)
    build_bus._build_bus_ppc(net, ppc)
    build_branch._build_branch_ppc(net, ppc)
    build_bus._calc_pq_elements_and_add_on_ppc(net, ppc)
    build_bus._calc_shunts_and_add_on_ppc(net, ppc)
    found = net["_pd2ppc_lookups"]
    is_t = options["trafo_model"] == "t"
    return Matrices(ppc["bus"], ppc["branch"], found["branch"], found["aux"], is_t)


def _passive_part(whole: Net) -> Net:
    net = auxiliary.pandapowerNet(dict(whole))
    for name in ("switch", "svc", "ssc", "vsc", "tcsc", "load_dc", "source_dc"):
        net[name] = whole[name].iloc[:0]
    for name in _FIXED:
        dispatched = truths(whole[name], "controllable") & (name in DISPATCHABLE)
        net[name] = whole[name][whole[name]["in_service"] & ~dispatched].copy()
    # Without this column pandapower rates a branch at 100 MVA; its OPF leaves it unlimited.
    for name in ("line", "trafo", "trafo3w"):
        if "max_loading_percent" not in whole[name]:
            net[name] = whole[name].assign(max_loading_percent=np.nan)
    return net

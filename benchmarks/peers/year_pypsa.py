"""The year in PyPSA, handed to HiGHS directly: CASE HOURS."""

import json
import logging
import sys

import case
import numpy as np
import pandas as pd
import pypsa


def main(path, hours):
    logging.disable(logging.WARNING)
    grid = case.read(path, hours)
    # model begins
    network = pypsa.Network()
    network.set_snapshots(range(hours))
    buses = np.array([f"b{k}" for k in range(grid.buses)])
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(grid.load, network.snapshots, buses))
    size = np.maximum(grid.p_max, 1e-9)
    network.add(
        "Generator",
        [f"g{k}" for k in range(len(size))],
        bus=buses[grid.home],
        p_nom=grid.p_max,
        p_min_pu=grid.p_min / size,
        marginal_cost=grid.price,
        ramp_limit_up=case.RAMP,
        ramp_limit_down=case.RAMP,
    )
    for kind, which in (("Line", grid.shift == 0), ("Transformer", grid.shift != 0)):
        shifted = {"phase_shift": np.degrees(grid.shift[which])} if kind != "Line" else {}
        network.add(
            kind,
            [f"l{k}" for k in np.flatnonzero(which)],
            bus0=buses[grid.start[which]],
            bus1=buses[grid.end[which]],
            x=(grid.rating[which] if shifted else 1) / grid.susceptance[which],
            s_nom=grid.rating[which],
            **shifted,
        )
    _, condition = network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    # model ends
    assert condition == "optimal"
    print(json.dumps({"cost": network.objective}))


main(sys.argv[1], int(sys.argv[2]))

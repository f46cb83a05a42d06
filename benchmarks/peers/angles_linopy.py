"""The angle form by hand in linopy, with sparse rows; solved if asked: CASE HOURS [solve]."""

import json
import sys

import case
import linopy
import pandas as pd
import xarray as xr


def build(grid, hours):
    # model begins
    linopy.options["semantics"] = "v1"
    model = linopy.Model(sparse=True)
    hour, bus = pd.RangeIndex(hours, name="hour"), pd.RangeIndex(grid.buses, name="bus")
    gen, line = pd.RangeIndex(len(grid.home), name="gen"), pd.RangeIndex(len(grid.end), name="line")
    p_min, p_max, price, home = (
        xr.DataArray(values, [gen]) for values in (grid.p_min, grid.p_max, grid.price, grid.home)
    )
    start, end, rating, susceptance, shift = (
        xr.DataArray(values, [line])
        for values in (grid.start, grid.end, grid.rating, grid.susceptance, grid.shift)
    )
    p = model.add_variables(p_min, p_max, [gen, hour], name="p")
    flow = model.add_variables(-rating, rating, [line, hour], name="flow")
    angle = model.add_variables(coords=[bus, hour], name="angle")

    def at(ends):
        return angle.isel(bus=ends, drop=True).to_linexpr().drop_vars("bus")

    def by_bus(variable, buses):
        return variable.groupby(buses.rename("bus")).sum().reindex(bus=bus).fillna(0)

    model.add_constraints(angle.isel(bus=grid.slack) == 0, name="reference")
    model.add_constraints(flow == susceptance * (at(start) - at(end) - shift), name="ohm")
    supply = by_bus(p, home) + by_bus(flow, end) - by_bus(flow, start)
    model.add_constraints(supply == xr.DataArray(grid.load.T, [bus, hour]), name="balance")
    change = (p - p.shift(hour=1)).isel(hour=slice(1, None))
    model.add_constraints(change <= case.RAMP * p_max, name="up")
    model.add_constraints(change >= -case.RAMP * p_max, name="down")
    model.add_objective((price * p).sum())
    # model ends
    return model


def main(path, hours, solve):
    model = build(case.read(path, hours), hours)
    found = {"variables": int(model.nvars)}
    if solve:
        model.solve("highs", io_api="direct", log_to_console=False)
        found["cost"] = model.objective.value
    print(json.dumps(found))


main(sys.argv[1], int(sys.argv[2]), "solve" in sys.argv[3:])

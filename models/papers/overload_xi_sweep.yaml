model: overload_xi_sweep.grid
data:
  p0: overload/ieee118_operating_point.csv
  voltage0: overload/ieee118_operating_point.csv

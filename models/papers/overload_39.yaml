model: overload_39.grid
data:
  p0: overload/ieee39_operating_point.csv
  voltage0: overload/ieee39_operating_point.csv

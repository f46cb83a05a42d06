# Load restoration on the IEEE 37-node feeder, as an island.
# Run it with `--network ieee37.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/restoration.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"702": 300, "720": 180, "730": 170, "737": 255}
  q_rating: {"702": 160, "720": 130, "730": 110, "737": 135}
  split: pooled
  # Stand-in classes, of the paper's sizes. The other loads weigh 0.1.
  weight: {
    "712": 10, "718": 10, "730": 10, "741": 10,
    "713": 1, "714": 1, "724": 1, "727": 1, "732": 1, "735": 1, "744": 1
  }

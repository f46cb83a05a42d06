# Load restoration on the IEEE 34-node feeder, as an island.
# Run it with `--network ieee34Mod1.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/restoration.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"830": 300, "890": 140, "834": 200, "844": 300, "840": 150}
  q_rating: {"830": 250, "890": 100, "834": 160, "844": 220, "840": 130}
  # A stand-in band: the source is at 1.05 pu, and bus 890 sags far below the rest.
  v_min: 0.9
  v_max: 1.1
  split: pooled
  # Stand-in classes, of the paper's sizes. The other loads weigh 0.1.
  weight: {
    "830": 10, "840": 10, "848": 10, "860": 10,
    "802": 1, "806": 1, "820": 1, "822": 1, "834": 1, "836": 1, "846": 1, "858": 1
  }

# Load restoration on the IEEE 123-node feeder, as an island.
# Run it with `--network IEEE123Master.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/restoration.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"49": 550, "50": 700, "72": 600, "86": 750, "108": 1000, "300": 650}
  q_rating: {"49": 400, "50": 620, "72": 500, "86": 630, "108": 850, "300": 510}
  split: pooled
  # Stand-in classes, of the paper's sizes. The other loads weigh 0.1.
  weight: {
    "1": 10, "16": 10, "35": 10, "47": 10, "65": 10, "76": 10, "90": 10, "109": 10,
    "7": 1, "20": 1, "29": 1, "42": 1, "53": 1, "60": 1, "71": 1, "82": 1, "98": 1, "114": 1
  }

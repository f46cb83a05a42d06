# Load restoration on the IEEE 13-node feeder, as an island.
model: fitted/restoration.grid
network: ../feeder/ieee13.dss
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"633": 400, "675": 500, "680": 860}
  q_rating: {"633": 240, "675": 320, "680": 550}
  split: pooled
  # Stand-in classes, of the paper's sizes. The other loads weigh 0.1.
  weight: {
    "634": 10, "611": 10,
    "645": 1, "646": 1, "692": 1
  }
  # Bus 670 holds the load that is spread along the line to 671.
  switched_with: {"670": "671"}
  # The paper's table 5. The classes were chosen to give it, so it is no independent evidence.
  known_weight: 23.1
  known_rated_loss: 45.29
  known_weighted_load: 6502.6

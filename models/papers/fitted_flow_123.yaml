# Fitted power flow on the IEEE 123-node feeder: accuracy, least loss and least voltage deviation.
# Run it with `--network IEEE123Master.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/dispatch.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"49": 550, "50": 700, "72": 600, "86": 750, "108": 1000, "300": 650}
  q_rating: {"49": 400, "50": 620, "72": 500, "86": 630, "108": 850, "300": 510}
  # The paper's table 1.
  paper_voltage_error: 2.5e-4
  paper_current_error: 3.6e-3
  paper_lpf_error: 5.5e-3
  # The optimum that a local search over OpenDSS finds for this case.
  known_loss: 13.221
  known_rated_loss: 101.52

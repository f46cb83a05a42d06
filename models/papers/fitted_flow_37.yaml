# Fitted power flow on the IEEE 37-node feeder: accuracy, least loss and least voltage deviation.
# Run it with `--network ieee37.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/dispatch.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"702": 300, "720": 180, "730": 170, "737": 255}
  q_rating: {"702": 160, "720": 130, "730": 110, "737": 135}
  # Stand-ins: the substation transformer drops too much for neutral taps or a band of 5%.
  neutral_taps: false
  v_min: 0.9
  v_max: 1.1
  # The paper's table 1.
  paper_voltage_error: 3.3e-5
  paper_current_error: 1.4e-4
  paper_lpf_error: 2.0e-4

# Fitted power flow on the IEEE 34-node feeder: accuracy, least loss and least voltage deviation.
# Run it with `--network ieee34Mod1.dss`; docs/papers/fitted_flow.md says where to get that.
model: fitted/dispatch.grid
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"830": 300, "890": 140, "834": 200, "844": 300, "840": 150}
  q_rating: {"830": 250, "890": 100, "834": 160, "844": 220, "840": 130}
  # A stand-in band: the source is at 1.05 pu, and bus 890 sags far below the rest.
  v_min: 0.9
  v_max: 1.1
  # The paper's voltage filter would drop most samples here, and fit one corner of the range.
  sampled_v_min: 0
  # The paper's table 1.
  paper_voltage_error: 1.2e-5
  paper_current_error: 2.1e-4
  paper_lpf_error: 1.0e-3

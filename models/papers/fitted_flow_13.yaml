# Fitted power flow on the IEEE 13-node feeder: accuracy, least loss and least voltage deviation.
model: fitted/dispatch.grid
network: ../feeder/ieee13.dss
data:
  # The ratings (kW, kvar) are the paper's. The sites are stand-ins: it has its own bus numbers.
  p_rating: {"633": 400, "675": 500, "680": 860}
  q_rating: {"633": 240, "675": 320, "680": 550}
  # The paper's voltage filter would drop most samples here, and fit one corner of the range.
  sampled_v_min: 0
  # The paper's table 1.
  paper_voltage_error: 5.2e-6
  paper_current_error: 4.2e-3
  paper_lpf_error: 4.5e-4
  # The optimum that a local search over OpenDSS finds for this case.
  known_loss: 42.207
  known_rated_loss: 45.29

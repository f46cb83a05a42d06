# AC restoration of a year's DC dispatch on 118 buses: case IV of Yang et al., 2024.
# For the peak week alone, run with `--set Hour=4704..4871`.
model: restoration/case.grid
network: case118
data:
  method: dc
  peak_load: 0.9
  # Table 2, with costs in CNY.
  paper:
    dispatch cost: 18879170
    AC cost: 19233890
    final cost: 19233960
    violating hours: 671
    branch events: 59
    voltage events: 0
    unit Q events: 640
    iterations: 1
  paper_seconds: {dispatch: 149.0, restoration: 16.2}
  # What a separate program found on the stand-in data.
  year:
    dispatch cost: 791927001
    AC cost: 842563164
    final cost: 842580597
    violating hours: 971
    branch events: 645
    voltage events: 0
    unit Q events: 504
    iterations: 1
  week:
    dispatch cost: 17776127.0
    AC cost: 18869274.4
    violating hours: 75
    branch events: 27
    voltage events: 0
    unit Q events: 56
    iterations: 1

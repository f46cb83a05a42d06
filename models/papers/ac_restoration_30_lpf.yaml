# AC restoration of a year's LPF dispatch on 30 buses: case I of Yang et al., 2024.
# For the peak week alone, run with `--set Hour=4704..4871`.
model: restoration/case.grid
network: case30
data:
  method: lpf
  peak_load: 1.3
  # Table 2, with costs in CNY.
  paper:
    dispatch cost: 162010
    AC cost: 164500
    final cost: 164560
    violating hours: 315
    branch events: 567
    voltage events: 11
    unit Q events: 28
    iterations: 1
  paper_seconds: {dispatch: 15.2, restoration: 0.5}
  # What a separate program found on the stand-in data.
  year:
    dispatch cost: 5374468.07
    AC cost: 5551823
    final cost: 5551774
    violating hours: 321
    branch events: 2
    voltage events: 321
    unit Q events: 0
    iterations: 1
  week:
    dispatch cost: 121671.06
    AC cost: 125641.02
    violating hours: 52
    branch events: 1
    voltage events: 52
    unit Q events: 0
    iterations: 1

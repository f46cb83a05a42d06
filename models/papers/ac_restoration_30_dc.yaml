# AC restoration of a year's DC dispatch on 30 buses: case II of Yang et al., 2024.
# For the peak week alone, run with `--set Hour=4704..4871`.
model: restoration/case.grid
network: case30
data:
  method: dc
  peak_load: 1.3
  # Table 2, with costs in CNY.
  paper:
    dispatch cost: 161970
    AC cost: 164370
    final cost: 164420
    violating hours: 402
    branch events: 22
    voltage events: 0
    unit Q events: 465
    iterations: 1
  paper_seconds: {dispatch: 10.9, restoration: 1.0}
  # What a separate program found on the stand-in data.
  year:
    dispatch cost: 5374719.18
    AC cost: 5559242
    final cost: 5559814
    violating hours: 2701
    branch events: 3101
    voltage events: 0
    unit Q events: 0
    iterations: 1
  week:
    dispatch cost: 121715.94
    AC cost: 125715.34
    violating hours: 105
    branch events: 166
    voltage events: 0
    unit Q events: 0
    iterations: 1

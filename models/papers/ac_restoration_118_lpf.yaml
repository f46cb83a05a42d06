# AC restoration of a year's LPF dispatch on 118 buses: case III of Yang et al., 2024.
# For the peak week alone, run with `--set Hour=4704..4871`.
model: restoration/case.grid
network: case118
data:
  method: lpf
  peak_load: 0.9
  # Table 2, with costs in CNY.
  paper:
    dispatch cost: 18782430
    AC cost: 19237250
    final cost: 19237380
    violating hours: 478
    branch events: 117
    voltage events: 622
    unit Q events: 19
    iterations: 1
  paper_seconds: {dispatch: 188.6, restoration: 15.1}
  # What a separate program found on the stand-in data.
  year:
    dispatch cost: 791795787
    AC cost: 843719762
    final cost: 843799796
    violating hours: 2523
    branch events: 994
    voltage events: 2673
    unit Q events: 8
    iterations: 1
  week:
    dispatch cost: 17768981.6
    AC cost: 18891591.7
    violating hours: 116
    branch events: 61
    voltage events: 148
    unit Q events: 2
    iterations: 1

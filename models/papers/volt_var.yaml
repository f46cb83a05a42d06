# Two-stage volt/var scheduling on IEEE 33: an ε front, a TOPSIS choice and 100 random days.
# The paper's metered profiles are not published. These are STAND-INS that resemble its plot.
model: volt_var.grid
data:
  load_shape: volt_var/stand_in_profiles.csv
  pv_shape: volt_var/stand_in_profiles.csv
  flexible_p: volt_var/stand_in_profiles.csv
  flexible_q: volt_var/stand_in_profiles.csv

"""A lowered model as a linopy model, or as an LP, MPS or NetCDF file."""

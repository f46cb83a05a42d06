"""The model library: `.grid` files, run files and their data."""

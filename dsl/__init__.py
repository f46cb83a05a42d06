"""A small text language for power-system optimisation."""

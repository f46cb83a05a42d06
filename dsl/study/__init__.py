"""What drives solves: sweeps, time-phasing and trade-off studies."""

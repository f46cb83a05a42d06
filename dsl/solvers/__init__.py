"""From a lowered problem to its answer."""

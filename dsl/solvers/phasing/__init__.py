"""Solving a model in windows of time, as `phase` asks."""

"""Unbalanced three-phase feeders, read and solved by OpenDSS."""

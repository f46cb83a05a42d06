"""Balanced networks: reading them from files, and editing them."""

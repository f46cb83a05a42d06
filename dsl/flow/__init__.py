"""Balanced power flow, and the linear responses around it."""

"""pandapower networks: live objects, JSON and Excel files, and the bundled cases."""

"""MATPOWER cases: `.m` scripts and `.mat` files."""

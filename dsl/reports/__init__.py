"""Results as text, JSON, spreadsheets, NetCDF and a web page."""

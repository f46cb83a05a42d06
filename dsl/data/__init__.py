"""Run files and tables: reading what people really save, and binding it to a model."""

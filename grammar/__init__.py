"""Text to syntax tree: the grammar, the parser, diagnostics and the formatter."""

"""The kinds of sink, one module each, and their table."""

"""The `phonological` mode."""

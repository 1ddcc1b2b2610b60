"""The `cry` mode."""

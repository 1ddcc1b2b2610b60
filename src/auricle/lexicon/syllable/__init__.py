"""The `syllable` mode."""

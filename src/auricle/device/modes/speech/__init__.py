"""The `command`, `phonological` and `syllable` modes, which share one recognizer."""

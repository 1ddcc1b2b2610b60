"""Fits the constants of the `phonological` mode: `python -m training.phonological`."""

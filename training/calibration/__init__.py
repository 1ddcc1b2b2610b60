"""Fit the calibration, which turns the evidence for a typed phrase into the odds that it was said."""

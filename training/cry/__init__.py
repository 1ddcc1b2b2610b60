"""Trains the cry detector and derives the starter bank."""

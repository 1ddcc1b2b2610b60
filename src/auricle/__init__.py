"""Auricle: an offline baby monitor, voice switch and field recorder."""

__version__ = "1.0.0"

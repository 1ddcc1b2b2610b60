"""Makes the speech model: `python -m training.speech`."""

"""Makes each model from the recordings. Never needed on the device."""

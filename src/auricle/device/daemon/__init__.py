"""`auricle run`: the loop that listens, and the hub that its outputs hang on."""

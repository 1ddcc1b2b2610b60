"""What the models share: recordings, splits, scenes and synthesis, the optimiser, and the writing of weights."""

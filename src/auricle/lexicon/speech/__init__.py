"""What the three speech modes share: the model, its frames, and deciding what was a command."""

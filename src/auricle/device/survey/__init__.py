"""The survey: import other recorders' files, review what was detected, and sum it up in tables."""

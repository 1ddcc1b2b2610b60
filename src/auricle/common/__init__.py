"""Plumbing that knows nothing of sound: errors, files, threads and options."""

"""The command line: one module for a group of commands, listed in `main`."""

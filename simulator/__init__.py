"""The real daemon under a simulated clock and a seeded schedule of faults: `python -m simulator --help`."""

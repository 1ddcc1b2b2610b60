"""The `logger` mode: clips and levels, on a schedule or when something sounds."""

"""The `command` mode."""

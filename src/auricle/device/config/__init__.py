"""Every section's schema, and reading the settings from their file."""

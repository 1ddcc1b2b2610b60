"""From what a person typed to words, patterns and pronunciations."""

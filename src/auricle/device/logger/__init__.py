"""The field logger: when to record, clips on the card, levels, and getting them out again."""

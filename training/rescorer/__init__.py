"""Train the rescorer, which scores each word of an aligned phrase."""

"""The bounded queue of events, in SQLite."""

"""What is kept on disk: the queue of events, with its clock and its lock."""

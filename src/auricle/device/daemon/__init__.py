"""`auricle run`: the loop that listens, and the table of services beside it."""

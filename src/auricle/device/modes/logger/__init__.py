"""The field logger: record clips and levels, import other recorders' files, and review and export the log."""

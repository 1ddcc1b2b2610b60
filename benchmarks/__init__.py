"""Makes each figure in the docs."""

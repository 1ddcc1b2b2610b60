"""Training the checker, which says how well each word of an aligned phrase was heard."""

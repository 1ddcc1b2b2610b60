"""Choosing the weights by which recorded commands are ranked and accepted."""

"""Fit the rules, constants and weights of the routes through zones."""

"""The web page, its API, and who may use them."""

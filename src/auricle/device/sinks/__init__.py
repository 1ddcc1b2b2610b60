"""The delivery."""

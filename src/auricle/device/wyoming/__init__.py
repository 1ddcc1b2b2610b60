"""Serve typed wake phrases and speech to text over Wyoming, Home Assistant's voice protocol."""

"""Serve Home Assistant's Assist: speech to text over Wyoming, the house that it names, and a voice satellite."""

EXTRA_MODULES = ("wyoming", "hassil", "home_assistant_intents", "websockets")
"""What the `wyoming` extra brings."""

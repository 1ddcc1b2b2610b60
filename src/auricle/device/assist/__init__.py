"""Serve Home Assistant's Assist: speech to text over Wyoming, the house that it names, and a voice satellite."""

"""Read the house from Home Assistant, and make the sentences that can be said to it."""

"""The patent's literal route from sound to a phrase: features, zones of stable features, and their alignment."""

"""What is known, and how sound is matched to it: references, models, vocabularies and recognizers."""

"""What the first release (commit 780ceeb) stored and offered, held against today's Auricle."""

"""`auricle doctor`: each check looks at one thing, and gives a remedy for what it finds wrong."""

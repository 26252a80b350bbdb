"""A design for each combination of some assumptions."""

"""A one-look test of every marker, and the two stages of a screening study."""

"""Study and result records, and their files."""

"""A fixed design under other truths: by its own law, or by simulating whole trials."""

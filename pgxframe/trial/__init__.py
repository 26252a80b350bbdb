"""Using a design: simulating it, monitoring a study by it, and scanning markers."""

"""What the core asks of each kind of component."""

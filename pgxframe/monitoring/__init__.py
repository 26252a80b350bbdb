"""Following a real study by its design, look by look."""

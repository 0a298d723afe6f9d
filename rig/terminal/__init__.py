"""Writing to a terminal, and asking the person at it."""

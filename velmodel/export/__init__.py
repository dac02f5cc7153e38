"""Writing volumes for other programs."""

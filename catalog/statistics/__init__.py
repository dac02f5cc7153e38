"""Completeness, b values and rate changes, for a whole catalog or for many parts at once."""

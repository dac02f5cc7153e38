"""Checks that a volume is what its source meant, and is a possible Earth."""

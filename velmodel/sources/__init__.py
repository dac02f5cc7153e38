"""Velocity models as their authors describe them, before gridding."""

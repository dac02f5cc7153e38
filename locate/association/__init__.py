"""Grouping picks into earthquakes, with a particle filter on the travel-time tables."""

"""First-arrival times from a point, on a sphere."""

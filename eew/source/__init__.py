"""From triggers to sources: the integrated particle filter (IPF)."""

"""Station terms: times added to the model's, for each station and phase."""

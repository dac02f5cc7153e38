"""Causal processing of the seismograms at each station, a second at a time."""

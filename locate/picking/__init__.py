"""From seismograms to picks."""

"""The demo: a generated subduction zone, shaped like the Nankai Trough. None of it is real."""

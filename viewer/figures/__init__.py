"""Figures for papers, drawn with Matplotlib and no display."""

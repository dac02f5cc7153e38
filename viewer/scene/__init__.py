"""The three-dimensional window. Its axes are km east, km north and km up."""

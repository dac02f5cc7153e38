"""The compiled search over double couples.

A double couple is the rotation q that takes north, east and down to its T, P and B axes. Its
symmetries leave one form of each with q = (1, r) and r inside the cube [-1, 1]³, so ``octree``
covers every mechanism once by cutting that cube into cells. ``likelihood`` scores them,
``particles`` brings in the hypocentre's samples, and ``modes`` sums up.
"""

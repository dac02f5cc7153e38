"""Symmetric 3 x 3 matrices and their triangular factors, as tuples (xx, xy, xz, yy, yz, zz)."""

from typing import Any

import numpy as np

from shingen_base.jit import inline
from velmodel.tables.frame import Vector

Triangle = tuple[Any, Any, Any, Any, Any, Any]

# A pivot that rounding has wiped out is given this share of its diagonal element.
_LEAST_PIVOT = np.float32(1e-6)


@inline
def add_diagonal(m: Triangle, diagonal: Vector) -> Triangle:
    return m[0] + diagonal[0], m[1], m[2], m[3] + diagonal[1], m[4], m[5] + diagonal[2]


@inline
def factorise(m: Triangle) -> Triangle:
    """The upper triangular U with U'U = m."""
    xx = np.sqrt(m[0])
    xy, xz = m[1] / xx, m[2] / xx
    yy = np.sqrt(max(m[3] - xy * xy, _LEAST_PIVOT * m[3]))
    yz = (m[4] - xy * xz) / yy
    return xx, xy, xz, yy, yz, np.sqrt(max(m[5] - xz * xz - yz * yz, _LEAST_PIVOT * m[5]))


@inline
def whiten(u: Triangle, v: Vector) -> Vector:
    """U v: an offset, in standard deviations."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2], u[3] * v[1] + u[4] * v[2], u[5] * v[2]


@inline
def colour(u: Triangle, v: Vector) -> Vector:
    """The inverse of ``whiten``."""
    z = v[2] / u[5]
    y = (v[1] - u[4] * z) / u[3]
    return (v[0] - u[1] * y - u[2] * z) / u[0], y, z


@inline
def solve_factored(u: Triangle, v: Vector) -> Vector:
    x = v[0] / u[0]
    y = (v[1] - u[1] * x) / u[3]
    return colour(u, (x, y, (v[2] - u[2] * x - u[4] * y) / u[5]))


@inline
def solve(m: Triangle, v: Vector) -> Vector:
    return solve_factored(factorise(m), v)


@inline
def spread_out(u: Triangle, v: Vector) -> Vector:
    """U' v, which gives standard deviates the covariance U'U."""
    return u[0] * v[0], u[1] * v[0] + u[3] * v[1], u[2] * v[0] + u[4] * v[1] + u[5] * v[2]

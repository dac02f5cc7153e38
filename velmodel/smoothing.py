"""Smoothing a volume's solid part."""

from shingen_base.arrays import Floats
from shingen_base.geodesy import km_per_degree
from velmodel.grid import Grid
from velmodel.sources.base import Material


def smooth(material: Material, grid: Grid, across_km: float, depth_km: float) -> Material:
    """A Gaussian with these sigmas, on slowness so that travel times are kept."""
    from scipy.ndimage import gaussian_filter

    east_km, north_km = km_per_degree(grid.region.centre[1])
    sigma_cells = (
        depth_km / grid.depth_km.step,
        across_km / (north_km * grid.latitude.step),
        across_km / (east_km * grid.longitude.step),
    )

    def blur(values: Floats) -> Floats:
        return gaussian_filter(values, sigma_cells, mode="nearest")

    return Material(
        1 / blur(1 / material.vp_km_s), 1 / blur(1 / material.vs_km_s), blur(material.density_g_cm3)
    )

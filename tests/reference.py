"""What the grade line is measured against, worked out with none of the engine's code."""

import numpy as np
import rasterio
import shapely
from scipy.ndimage import map_coordinates

from builder import CRS, ORIGIN, local

PRICE, AIR_VALVE, DRAIN = 25 * 0.75, 2500, 2000  # the default costs, for a pipe of 250 mm


def ground_at(dem, xy):
    """Bilinear, for a terrain of the builder."""
    with rasterio.open(dem) as raster:
        column, row = ~raster.transform @ tuple((xy + ORIGIN).T)
        return map_coordinates(raster.read(1).astype(float), [row - 0.5, column - 0.5], order=1)


def axes(result):
    """Each pipe's row, the chainage of its vertices, and the vertices."""
    pipes = result.pipes.to_crs(CRS)
    for row, xyz in zip(
        pipes.itertuples(), np.split(local(pipes), np.cumsum(shapely.get_num_coordinates(pipes.geometry))), strict=False
    ):
        yield row, np.append(0, np.cumsum(np.hypot(*np.diff(xyz[:, :2], axis=0).T))), xyz


def sampled(along, xyz, step):
    at = np.linspace(0, along[-1], int(np.ceil(along[-1] / step)) + 1)
    return at, np.column_stack([np.interp(at, along, values) for values in xyz.T])


def cost_of(at, ceiling, level, vertices_z):
    change = np.diff(np.sign(np.diff(vertices_z)))
    return PRICE * np.trapezoid(ceiling - level, at) + AIR_VALVE * (change < 0).sum() + DRAIN * (change > 0).sum()


def free_optimum(at, ceiling, level_m=0.001, deepest_m=3.0):
    """The cheapest line that may break at every station: dynamic programming over depths, rising or falling."""
    step = at[1] - at[0]
    ceiling = np.floor(ceiling / level_m).astype(int)
    depths = np.arange(int(deepest_m / level_m))
    dig = PRICE * step * depths * level_m
    rising = falling = dig / 2
    for rise in np.diff(ceiling):
        up, down = np.minimum(rising, falling + DRAIN), np.minimum(falling, rising + AIR_VALVE)
        lower = depths - rise + round(0.002 * step / level_m)
        higher = depths - rise - round(0.004 * step / level_m)
        from_below = np.append(np.minimum.accumulate(up[::-1])[::-1], np.inf)[lower.clip(0, len(depths))]
        from_above = np.append(np.minimum.accumulate(down), np.inf)[higher.clip(-1, len(depths) - 1)]
        rising, falling = from_below + dig, from_above + dig
    return (np.minimum(rising, falling) - dig / 2).min()

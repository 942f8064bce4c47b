"""Synthetic projects for the benchmarks: a long main, and a town of any size. Each writes into a folder."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from builder import CRS, ORIGIN, write_terrain

SIZES = np.array([110, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1200])


def hills(x, y):
    """Rolling ground that is the same at a place whatever the extent, with 5 cm of noise."""
    random = np.random.default_rng(1)
    ground = np.full(x.shape, 200.0)
    for wavelength in np.geomspace(150, 6000, 12):
        bearing, phase = random.uniform(0, 2 * np.pi, 2)
        ground += (
            wavelength / 700 * np.sin(2 * np.pi * (x * np.cos(bearing) + y * np.sin(bearing)) / wavelength + phase)
        )
    return ground + 0.05 * random.normal(size=x.shape)


def _write(folder, pipes, lines, nodes, points, cell):
    folder.mkdir(parents=True, exist_ok=True)
    project = folder / "project.gpkg"
    gpd.GeoDataFrame(pipes, geometry=shapely.linestrings(lines + ORIGIN), crs=CRS).to_file(project, layer="pipes")
    gpd.GeoDataFrame(nodes, geometry=shapely.points(points + ORIGIN), crs=CRS).to_file(project, layer="nodes")
    xy = lines.reshape(-1, 2)
    bounds = np.round([*(xy.min(axis=0) - 100), *(xy.max(axis=0) + 100)], -1)
    return project, write_terrain(folder / "terrain.tif", hills, bounds, cell, dtype="float32", tiled=True)


def long_main(folder, km):
    """A gravity main with a vertex about every 250 m, on 5 m terrain. Returns the project and the terrain."""
    x = np.linspace(0, km * 980, km * 4 + 1)
    line = np.column_stack([x, 200 * np.sin(x / 900) + np.random.default_rng(2).normal(0, 20, len(x))])
    pipes = {"material": ["ductile_iron"], "dn": 500, "pressure_class": "C30"}
    nodes = {"kind": ["reservoir", "demand"], "head_m": [330, None], "demand_lps": [None, 120]}
    return _write(folder, pipes, line[None], nodes, line[[0, -1]], 5.0)


def town(folder, pipes, hydrants=0):
    """Streets 80 m apart around a reservoir, a quarter of the blocks looped. Returns the project and the terrain.

    Pipes are sized for 1 m/s along the shortest paths. Those over DN200 are mains, and the rest distribution.
    """
    random = np.random.default_rng(3)
    side = round((pipes / 1.25) ** 0.5)
    number = np.arange(side * side).reshape(side, side)
    xy = 80.0 * np.column_stack(np.divmod(number.ravel(), side)) + random.uniform(-8, 8, (side * side, 2))
    one = np.concatenate([number[:-1].ravel(), number[:, :-1].ravel()])
    other = np.concatenate([number[1:].ravel(), number[:, 1:].ravel()])
    avenue = np.where(other - one == 1, one // side, one % side) % 10 == side // 2 % 10
    weight = np.where(avenue, 0.3, random.uniform(1, 2, len(one)))
    source = number[side // 2, side // 2]
    graph = coo_array((weight, (one, other)), shape=(side * side,) * 2)
    distance, parent = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    demand = np.full(side * side, 0.02)
    carried = demand.copy()
    for node in np.argsort(-distance)[:-1]:
        carried[parent[node]] += carried[node]
    flow = np.where(parent[other] == one, carried[other], np.where(parent[one] == other, carried[one], 0))
    kept = np.concatenate([np.flatnonzero(flow), random.permutation(np.flatnonzero(flow == 0))])[:pipes]
    dn = SIZES[np.searchsorted(SIZES[:-1], np.sqrt(4 * flow[kept] / 1000 / np.pi) * 1000)]
    start, end = xy[one[kept]], xy[other[kept]]
    lines = np.stack([start, (start + end) / 2 + random.uniform(-2, 2, start.shape), end], axis=1)
    table = {
        "material": "pvc_o",
        "dn": dn,
        "pressure_class": "PN16",
        "role": np.where(dn > 200, "main", "distribution"),
    }
    kind = np.full(side * side, "demand", object)
    kind[random.choice(np.delete(number.ravel(), source), hydrants, replace=False)] = "hydrant"
    kind[source], demand[source] = "reservoir", np.nan
    nodes = {"kind": kind, "demand_lps": demand, "head_m": np.where(kind == "reservoir", 290.0, np.nan)}
    return _write(folder, table, lines, nodes, xy, 10.0)

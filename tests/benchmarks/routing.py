"""The designed cost of routed lines against straight ones, between seeded pairs of points on a real terrain.

python tests/benchmarks/routing.py DEM [--pairs 20] [--pumped]
"""

import argparse
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely

import rasante

BASIS = {"pipes": {"material": "pe100", "dn": "auto", "pressure_class": "auto"}}
FLOW_LPS = 10.0


def pairs(dem, pumped, seed=0):
    """1.5 to 5 km apart, with 25 to 120 m of fall (or of rise), and with terrain all along the straight line."""
    with rasterio.open(dem) as raster:
        heights, transform, crs = raster.read(1, masked=True), raster.transform, raster.crs
    random, cells = np.random.default_rng(seed), np.argwhere(~np.ma.getmaskarray(heights))
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    while True:
        ends = cells[random.integers(len(cells), size=2)]
        xy = np.array([transform * (column + 0.5, row + 0.5) for row, column in ends])
        line = heights[tuple(np.linspace(*ends, 1000).round().astype(int).T)].astype(float)
        apart = pyproj.Geod(ellps="WGS84").line_length(*to_degrees.transform(*xy.T))
        if not np.ma.is_masked(line) and 1500 < apart < 5000 and 25 < (line[0] - line[-1]) * (1 - 2 * pumped) < 120:
            columns = {"kind": ["reservoir", "demand"], "level_m": [1.0, None], "demand_lps": [None, FLOW_LPS]}
            yield gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=crs), line


def measure(dem, nodes, ground, pumped):
    started = time.process_time()
    found = rasante.route(nodes, dem, BASIS)
    spent = time.process_time() - started
    straight = gpd.GeoDataFrame(geometry=[shapely.LineString(nodes.geometry)], crs=nodes.crs)
    own = found.nodes.copy()
    if pumped:  # by the route's own rule: 5 m a kilometre, and 2 m to spare
        loss = 0.005 * np.linspace(0, 1, len(ground)) * straight.to_crs(straight.estimate_utm_crs()).length[0]
        lift = max((ground + loss).max(), ground[-1] + 10 + loss[-1]) - ground[0] - 2
        own.loc[own["kind"] == "pump", "duty_head_m"] = np.ceil(lift + 2)
    designs = [rasante.design(found.pipes, dem, found.nodes, BASIS), rasante.design(straight, dem, own, BASIS)]
    routed, direct = (row for _, row in rasante.compare(designs).iterrows())
    return {
        "straight_m": direct["length_m"],
        "routed_m": routed["length_m"],
        "bends": shapely.get_num_coordinates(found.pipes.geometry[0]) - 2,
        "straight_cost": direct["whole_life_cost"],
        "routed_cost": routed["whole_life_cost"],
        "change_%": 100 * (routed["whole_life_cost"] / direct["whole_life_cost"] - 1),
        "straight_errors": direct["errors"],
        "routed_errors": routed["errors"],
        "foretold": " ".join(set(found.findings["rule"]) & {"route_above_grade", "route_over_pressure"}),
        "broken": " ".join(set(designs[0].findings.query("severity == 'error'")["rule"])),
        "cpu_s": spent,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem")
    parser.add_argument("--pairs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pumped", action="store_true")
    asked = parser.parse_args()
    chosen = zip(range(asked.pairs), pairs(asked.dem, asked.pumped, asked.seed), strict=False)
    table = pd.DataFrame([measure(asked.dem, *pair, asked.pumped) for _, pair in chosen])
    print(table.round(1).to_string())
    print(pd.crosstab(table["straight_errors"] > 0, table["routed_errors"] > 0))
    both = table["change_%"][(table["straight_errors"] == 0) & (table["routed_errors"] == 0)]
    print(f"Where both hold: cheaper in {(both < -0.05).sum()}, dearer in {(both > 0.05).sum()}, of {len(both)}")
    print(pd.DataFrame({"both hold": both.describe(), "all": table["change_%"].describe()}).round(1).to_string())


if __name__ == "__main__":
    main()

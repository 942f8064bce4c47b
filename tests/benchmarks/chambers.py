"""WASAC's real air release and washout chambers against those that Rasante proposes: chambers.py FOLDER."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import rasante

NEAR_M, UTM = 50, 32736


def main(folder: Path) -> None:
    basis = Path(__file__).parents[1] / "real_data" / "wasac.toml"
    result = rasante.design(folder / "wasac.gpkg", folder / "dem_10m.tif", basis=basis)
    chambers = gpd.read_file(folder / "wasac.gpkg", layer="chamber").to_crs(UTM)
    pipes = result.pipes.to_crs(UTM).union_all()
    print(f"designed: {pipes.length / 1000:.1f} km")
    anywhere = shapely.line_interpolate_point(pipes, np.linspace(0, 1, 2000), normalized=True)
    for kind, ours in (("Air release chamber", result.air_valves), ("Washout chamber", result.drains)):
        rows = chambers[chambers["chamber_type"] == kind]
        places = rows.geometry.drop_duplicates()
        real, ours = places[places.distance(pipes) < 5], ours.to_crs(UTM).geometry
        gaps = real.distance(ours.union_all())
        print(
            f"{kind}: {len(rows)} rows, {len(places)} places, {len(real)} on designed pipe;",
            f"{(gaps <= NEAR_M).sum()} within {NEAR_M} m of ours (median {gaps.median():.0f} m);",
            f"we propose {len(ours)}, {(ours.distance(real.union_all()) > NEAR_M).sum()} with none near;",
            f"{shapely.dwithin(anywhere, ours.union_all(), NEAR_M).mean():.0%} of the pipe is that near to ours",
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Proposed break tanks against the real ones of a project: those are taken out, and the design places its own.

python tests/benchmarks/breaks.py PROJECT.gpkg DEM BASIS.toml [POINTS...]

Each further layer holds real break chambers that the project lacks, as FILE|layername=NAME|subset=SQL.
"""

import sys
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import rasante
from rasante.model.bundled import merged

CASES = {
    "cost alone": {"sizing": {"breaks": "break_tank"}},
    "taps under 100 m": {"sizing": {"breaks": "break_tank", "max_static_m": 100}},
    "taps under 60 m": {"sizing": {"breaks": "break_tank", "max_static_m": 60}},
}


def tanks(result):
    found = result.nodes[result.nodes["kind"] == "break_tank"]
    return found.to_crs(result.nodes.estimate_utm_crs())


def main(project, dem, basis, *chambers):
    basis = tomllib.loads(Path(basis).read_text(encoding="utf-8"))
    pipes, nodes = (gpd.read_file(project, layer=name) for name in ("pipes", "nodes"))
    results = {"as built": rasante.design(pipes, dem, nodes, basis)}
    bare = nodes.assign(kind=nodes["kind"].replace("break_tank", "junction"))
    bare.loc[bare["kind"] == "junction", "level_m"] = np.nan
    results["no tanks"] = rasante.design(pipes, dem, bare, basis)
    results |= {name: rasante.design(pipes, dem, bare, merged(basis, case)) for name, case in CASES.items()}
    table = rasante.compare(results)[["pressure_breaks", "first_cost", "max_pressure_m", "errors", "warnings"]]
    table["highest_at_a_tap_m"] = [
        each.nodes["static_pressure_m"][each.nodes["kind"] == "demand"].max() for each in results.values()
    ]
    print(table.round().to_string())
    real = tanks(results["as built"])
    for source in chambers:
        file, layer, subset = (part.removeprefix("layername=").removeprefix("subset=") for part in source.split("|"))
        more = gpd.read_file(file, layer=layer, where=subset).to_crs(real.crs).drop_duplicates("geometry")
        real = pd.concat([real, more[["geometry"]].assign(id="chamber", ground_m=more["elevation"])])
    for name in CASES:
        near = real.sjoin_nearest(tanks(results[name]), distance_col="apart_m")
        rise = near["ground_m_right"] - near["ground_m_left"]
        print(
            name,
            pd.DataFrame({"real": near["id_left"], "apart_m": near["apart_m"], "higher_m": rise}).round(),
            sep="\n",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The table that a surveyor pegs out: every vertex, every placed thing, and regular stations between them."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rasante.exporting.alignments import Alignments
from rasante.exporting.places import places
from rasante.exporting.tabular import Column
from rasante.exporting.wording import FOOT_M
from rasante.model.arrays import offsets

SAME_M = 0.02
INTERVAL_M = {"si": 20.0, "us": 50 * FOOT_M}


def _pegs(lines: Alignments) -> pd.DataFrame:
    """One row for each spot, by line and chainage, with the marks and captions of all that stands there."""
    words, axis, interval = lines.job.words, lines.axis, INTERVAL_M[lines.job.words.units]
    counts = np.ceil(axis.plan_length_m / interval).astype(np.int64)
    line = np.repeat(np.arange(len(lines)), counts)
    regular = interval * (np.arange(len(line)) - offsets(counts)[line])
    kinds = [
        pd.DataFrame({"line": axis.line, "at": axis.chainage_m, "what": words("vertex")}),
        places(lines)[["line", "at", "mark", "caption"]],
        pd.DataFrame({"line": line, "at": regular, "what": words("station")}),
    ]
    pegs = pd.concat([each for each in kinds if len(each)], ignore_index=True).reindex(
        columns=["line", "at", "what", "mark", "caption"]
    )
    pegs = pegs.astype({"line": int, "at": float}).sort_values(["line", "at"], kind="stable")
    pegs["spot"] = ((pegs["line"].diff() != 0) | (pegs["at"].diff() > SAME_M)).cumsum()
    pegs = pegs.sort_index()  # a vertex gives its spot the exact chainage
    table = pegs.drop_duplicates("spot").set_index("spot").sort_index()
    named = pegs.dropna(subset="mark")
    for name, between in (("mark", ", "), ("caption", "; ")):
        table[name] = (named[name].astype(object) + between).groupby(named["spot"]).sum().map(lambda text: text[:-2])
    return table.assign(caption=table["caption"].astype(object).fillna(table["what"])).reset_index(drop=True)


def setting_out(lines: Alignments) -> list[Column]:
    job, words, pegs = lines.job, lines.job.words, _pegs(lines)
    line, at = pegs["line"].to_numpy(), pegs["at"].to_numpy()
    xyz = lines.axis.at(line, at)
    points = gpd.GeoDataFrame(geometry=shapely.points(job.frame.to_user(xyz[:, :2])), crs=job.pipes.crs)
    grid = shapely.get_coordinates(job.moved(points, job.grid).geometry.to_numpy())
    ground, invert, depth = (lines.values(name, line, at) for name in ("ground_m", "invert_m", "trench_depth_m"))
    slope = np.append(np.where(np.diff(line) == 0, np.diff(xyz[:, 2]) / np.diff(at).clip(1e-9), np.nan), np.nan)
    unit = words.unit("m")
    levels = {
        "band_ground_m": ground,
        "band_invert_m": invert,
        "trench_level": np.where(depth > 0, ground - depth, np.nan),
        "band_trench_depth_m": depth,
    }
    return [
        Column("line", words("line"), pd.Series([lines.name(each) for each in line])),
        Column("at", words("line_chainage"), pd.Series([words.chainage(each) for each in at])),
        Column("mark", words("point"), pegs["mark"]),
        Column("caption", words("description"), pegs["caption"]),
        *(Column(name, words(name), pd.Series(grid[:, k]), True, 3) for k, name in enumerate(("easting", "northing"))),
        *(
            Column(name, words(name, unit=unit.symbol), pd.Series(values * unit.factor), True, 2)
            for name, values in levels.items()
        ),
        Column("slope", words("slope_ahead"), pd.Series(100 * slope), True, 2),
    ]

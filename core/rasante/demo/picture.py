"""The longitudinal profile of one route through a result, as a picture."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rasante.api.result import Result
from rasante.model import fields
from rasante.model.messages import Message
from rasante.writing.atomic import replacing


def draw_profile(result: Result, end: str, path: Path) -> None:
    """The route by which most water reaches the node ``end``."""
    language = result.basis.language
    pipes = _upstream(result.pipes, end)
    stations = result.profile[result.profile["pipe_id"].isin(pipes["id"])]
    length = stations.groupby("pipe_id")["chainage_m"].max()[pipes["id"]]
    before = length.cumsum() - length

    def on_route(table: pd.DataFrame) -> pd.DataFrame:
        table = table[table["pipe_id"].isin(pipes["id"])]
        table = table.assign(km=(table["pipe_id"].map(before) + table["chainage_m"]) / 1000)
        return table.iloc[np.lexsort((table["chainage_m"], table["pipe_id"].map(before)))]

    def say(key: str) -> str:
        return Message(f"picture_{key}").text(language)

    route = on_route(stations)
    km, axis = route["km"], route["axis_m"]
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    levels, cover = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    levels.fill_between(km, route["ground_m"], axis.min() - 8, color="#efe6d5")
    levels.plot(km, route["ground_m"], color="#8a6d3b", linewidth=0.9, label=say("ground"))
    levels.plot(km, axis, color="#12305e", linewidth=1.4, label=say("pipe"))
    levels.plot(km, route["head_m"], color="#1e9be9", label=say("running"))
    levels.plot(km, axis + route["static_pressure_m"], "--", color="#78909c", linewidth=1, label=say("static"))
    for name, marker, colour, lift in (("air_valves", "^", "#00b8d9", 3.5), ("drains", "v", "#8d5524", -2.5)):
        placed, label = on_route(result.layers[name]), fields.layers("result")[name].label(language)
        levels.plot(placed["km"], np.interp(placed["km"], km, axis) + lift, marker, color=colour, label=label)
    nodes = result.nodes.set_index("id")
    for name, at in [*zip(pipes["from_node"], before / 1000, strict=True), (end, km.max())]:
        if name == end or nodes["kind"][name] in ("pump", "tank"):
            side = "left" if at == 0 else "right" if name == end else "center"
            levels.annotate(
                name, (at, nodes["ground_m"][name]), (0, 26), textcoords="offset points", ha=side, weight="bold"
            )
    levels.set(ylabel=say("level"), ylim=(axis.min() - 8, route["head_m"].max() + 12), xlim=(0, km.max()))
    cover.fill_between(km, route["cover_m"], color="#efe6d5", edgecolor="#12305e", linewidth=0.8)
    cover.axhline(result.basis.cover.min_m, color="#d7191c", linewidth=0.7, linestyle=":")
    cover.set(ylabel=say("cover"), xlabel=say("distance"), ylim=(route["cover_m"].max() + 0.3, 0))
    levels.grid(color="#00000014")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130, metadata={"Software": None})


def _upstream(pipes: pd.DataFrame, node: str) -> pd.DataFrame:
    feeding = pipes.sort_values("flow_lps").drop_duplicates("to_node", keep="last").set_index("to_node", drop=False)
    route: list[str] = []
    while node in feeding.index and node not in route:
        route.insert(0, node)
        node = feeding["from_node"][node]
    return feeding.loc[route]

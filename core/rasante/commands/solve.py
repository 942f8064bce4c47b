"""``rasante solve``."""

from __future__ import annotations

from typing import Annotated

import typer

import rasante
from rasante.commands import options
from rasante.commands.console import run


def command(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A line layer, a project, or an EPANET .inp.")],
    out: options.Out,
    nodes: options.Nodes = None,
    terrain: Annotated[
        list[str] | None, typer.Option("--terrain", metavar="DEM", help="The ground at the nodes. Repeatable.")
    ] = None,
    fire_flow: Annotated[bool, typer.Option("--fire-flow", help="Try every hydrant.")] = False,
    extended: Annotated[bool, typer.Option("--extended", help="Run the extended period.")] = False,
    basis: options.BasisFile = None,
    settings: options.Settings = None,
    crs: options.Crs = None,
    terrain_crs: options.TerrainCrs = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Solve the hydraulics alone, of layers or an EPANET model."""
    switches = ["fire.run=true"] * fire_flow + ["extended.run=true"] * extended
    run(
        lambda rules, progress: rasante.solve(
            network, terrain, nodes, rules, crs=crs, terrain_crs=terrain_crs, progress=progress
        ),
        (network, terrain, nodes),
        out,
        (basis, [*(settings or ()), *switches]),
        as_json,
        strict,
    )

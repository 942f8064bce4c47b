"""``rasante design``."""

from __future__ import annotations

import rasante
from rasante.commands import options
from rasante.commands.console import run


def command(
    pipes: options.Pipes,
    terrain: options.Terrain,
    out: options.Out,
    nodes: options.Nodes = None,
    ground: options.Ground = None,
    crossings: options.Crossings = None,
    basis: options.BasisFile = None,
    settings: options.Settings = None,
    crs: options.Crs = None,
    terrain_crs: options.TerrainCrs = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Lay the pipe, equip it and solve it."""
    run(
        lambda rules, progress: rasante.design(
            pipes,
            terrain,
            nodes,
            rules,
            ground=ground,
            crossings=crossings,
            crs=crs,
            terrain_crs=terrain_crs,
            progress=progress,
        ),
        (pipes, terrain, nodes, ground, crossings),
        out,
        (basis, settings),
        as_json,
        strict,
    )

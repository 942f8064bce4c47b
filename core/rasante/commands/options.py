"""The options that several commands share. A command's module imports the engine only when it runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

Pipes = Annotated[
    str, typer.Argument(metavar="PIPES", help="A line layer, or a project. FILE|layername=NAME picks a layer.")
]
Terrain = Annotated[
    list[str], typer.Option("--terrain", metavar="DEM", help="The terrain. Repeat it: the first with a value wins.")
]
Nodes = Annotated[
    str | None, typer.Option("--nodes", metavar="NODES", help="A point layer of sources, demands and devices.")
]
Ground = Annotated[
    str | None, typer.Option("--ground", metavar="GROUND", help="A polygon layer of soil, rock, water and traffic.")
]
Crossings = Annotated[
    str | None,
    typer.Option("--crossings", metavar="CROSSINGS", help="A line layer of roads, railways, streams and services."),
]
Out = Annotated[Path, typer.Option("--out", metavar="RESULT.gpkg", help="The GeoPackage to write.")]
BasisFile = Annotated[Path | None, typer.Option("--basis", metavar="FILE.toml", help="The design basis.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="One basis value. Wins over the file.")
]
Crs = Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The CRS of layers that state none.")]
TerrainCrs = Annotated[
    str | None, typer.Option("--terrain-crs", metavar="CRS", help="The CRS of a terrain that states none.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 when there is a finding of severity error.")]

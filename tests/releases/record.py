"""Record a release: its public surface, and files as it wrote them. Run it once, when the version is released.

    python tests/releases/record.py

`test_promises.py` then holds every later version to them. A record is never rewritten.
"""

import inspect
import json
import sys
import tempfile
import zipfile
from pathlib import Path

import typer.main

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent)]

import rasante  # noqa: E402
from builder import Site, along, node, pipe  # noqa: E402
from rasante.cli import build_app  # noqa: E402
from rasante.model import fields  # noqa: E402
from rasante.model.basis import Basis  # noqa: E402

BASIS = 'format = 1\nstandard = "algeciras"\n\n[cover]\nmin_m = 1.2\n'


def surface():
    """Each public thing with its parts. Later versions may add to either."""
    found = {}
    for name in rasante.__all__:
        public = getattr(rasante, name)
        own = inspect.signature(public).parameters if inspect.isfunction(public) else vars(public)
        found[f"python {name}"] = [part for part in own if not part.startswith("_")]
    for name, command in typer.main.get_command(build_app()).commands.items():
        found[f"command {name}"] = [option for parameter in command.params for option in parameter.opts]
    for side in ("input", "result"):
        for name, layer in fields.layers(side).items():
            found[f"{side} {name}"] = list(layer.fields)
            found |= {f"codes {f.choices}": list(fields.choices(f.choices)) for f in layer.fields.values() if f.choices}
    schema = Basis.model_json_schema()
    for name, table in {"Basis": schema, **schema["$defs"]}.items():
        found[f"basis {name}"] = list(table["properties"])
    return found


def main():
    target = HERE / f"{rasante.__version__}.json"
    with target.open("x", encoding="utf-8") as file:
        lines = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items())
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
    with tempfile.TemporaryDirectory() as name:
        site = Site(Path(name))
        pipes = [pipe((0, 0), (300, 0), (400, 80), id="main", owner="a'b")]
        project = site.project(pipes, [node("tank", (0, 0), head_m=150), node("demand", (400, 80), demand_lps=30)])
        terrain = site.terrain(pipes, along((0, 100), (150, 110), (280, 98), (400, 104)), cell=10)
        (basis := site.folder / "basis.toml").write_text(BASIS, encoding="utf-8")
        result = rasante.design(project, terrain, basis=basis).write(site.folder / "result.gpkg")
        with zipfile.ZipFile(target.with_suffix(".zip"), "x", zipfile.ZIP_LZMA) as archive:
            for path in (project, terrain, basis, result):
                archive.write(path, path.name)


if __name__ == "__main__":
    main()

"""One small design with a little of everything, below sea level and with awkward names."""

import pytest

import rasante
from builder import PIPE, Site, along, layer, node, pipe

PIPES = [
    pipe((0, 0), (300, 0), (420, 120), (900, 120), id="=1+1", street="Calle Añil", order=7),
    pipe((900, 120), (1200, 120), id="<b>", dn=160, street="=SUM(A1)", order=8),
    pipe((600, 120), (600, 320), id="$x$", dn=110, street="a'b", order=9),
]
NODES = [
    node("reservoir", (0, 0), id="a'b", head_m=60),
    node("valve", (200, 0), id="10%%d"),
    node("demand", (1200, 120), id="Año", demand_lps=14),
    node("demand", (600, 320), id="tap", demand_lps=5),
]
ZONES = [{"rock_depth_m": 0.8, "pavement": "asphalt", "geometry": pipe((950, 0), (1100, 200))["geometry"].envelope}]
CROSSINGS = [
    pipe((700, 60), (700, 180), id="A-7", kind="road", width_m=12, casing="cased"),
    pipe((80, -20), (80, 20), kind="sewer", diameter_mm=400, depth_m=1.1),
]
GROUND = along((0, 22), (150, 16), (250, 19), (520, -24), (760, -12), (1000, -19), (1200, -15))


@pytest.fixture(scope="session")
def works(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("works"))
    basis = {"pipes": PIPE, "documents": {"project": "<i>Río</i> & $y$"}}
    more = {"ground": layer(ZONES), "crossings": layer(CROSSINGS)}
    return rasante.design(layer(PIPES), site.terrain(PIPES, GROUND), layer(NODES), basis, **more)


@pytest.fixture(scope="session")
def made(works, tmp_path_factory):
    """Exports the written result, once for each format and settings. Keywords are keys of `documents`."""
    folder, done = tmp_path_factory.mktemp("made"), {}
    result = works.write(folder / "result.gpkg")

    def make(to, language="en", **documents):
        from rasante.exporting import FORMATS

        key = (to, language, *documents.items())
        if key not in done:
            done[key] = folder / f"{len(done)}{FORMATS[to]}"
            rasante.export(result, to, done[key], {"language": language, "documents": documents})
        return done[key]

    make.result = result
    return make

"""Pipes, nodes and the other input layers as one project."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rasante.model import bundled, fields
from rasante.model.basis import Basis
from rasante.model.basis.inputs import Columns
from rasante.model.errors import InputError, Problems
from rasante.model.findings import Finding
from rasante.model.frame import LocalFrame
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.model.network import Project
from rasante.reading import earlier, geometry, levels, spelling, units
from rasante.reading.attributes import read_attributes
from rasante.reading.inp import is_inp
from rasante.reading.nodes import points_of, together
from rasante.reading.selection import abandoned, column_named, selected
from rasante.reading.sizes import sized
from rasante.reading.vectors import (
    Vector,
    VectorSource,
    layers_beside,
    parse_crs,
    read_vector,
    siblings,
    split_source,
    without_paths,
)

VALVE_LAYERS = {"air_valves": "air_valve", "drains": "drain", "line_valves": "valve", "hydrants": "hydrant"}


@dataclass(frozen=True)
class _Layer:
    """One of the user's layers, and how it is read."""

    name: str
    role: str  # its layer in the field catalogue
    vector: Vector
    rules: Columns
    defaults: Mapping[str, Any]


def read_project(
    pipes: VectorSource,
    nodes: VectorSource | None,
    basis: Basis,
    crs: Any = None,
    *,
    bore_is_enough: bool = False,
    existing: bool = False,
    **given: VectorSource | None,
) -> Project:
    """``crs`` is for a file that states none. Hydraulics alone needs only a bore and a roughness.

    An ``existing`` network has its given ``levels``, ``air_valves`` and ``drains`` among the project's layers.
    A further layer that is ``given`` by its name wins over the basis's and the project's own.
    """
    if is_inp(pipes):
        from rasante.reading.inp.project import inp_project

        options: dict[str, Any] = {"bore_is_enough": bore_is_enough, "existing": existing, **given}
        return inp_project(pipes, nodes, basis, crs, partial(read_project, **options), bore_is_enough)
    crs, problems = parse_crs(crs), Problems()
    is_result = earlier.is_result(pipes)
    if is_result:
        basis = earlier.without_input_tables(basis)
    layers, findings = _open(pipes, nodes, basis, crs, is_result, existing, given, problems)
    tables = _tables(layers, basis, problems, findings)

    drawn, table = layers[0].vector, tables[0]
    findings += abandoned(drawn)
    names = table["source_id"].to_numpy()
    shapes, row, unusable = geometry.parts(drawn, "lines", names)
    if not len(shapes):
        raise InputError(Message("no_pipes", file=drawn.name))
    z_unit_m = units.factor("z", drawn.z_unit or basis.units.get("z", ""))
    frame, as_drawn, bow = geometry.local_lines(drawn, shapes, names[row], z_unit_m)
    lines = as_drawn.keep(geometry.distinct_vertices(as_drawn))
    whole = np.flatnonzero(np.diff(lines.start) > 1)
    if not len(whole):
        raise InputError(Message("no_pipes", file=drawn.name))
    findings += unusable + geometry.left_out(drawn, names[np.setdiff1d(row, row[whole])])
    lines, row = lines.take(whole), row[whole]
    table = table.iloc[row].reset_index(drop=True).assign(feature=row, bow_m=bow[whole])
    table, derived = sized(table, basis, drawn.name, bore_is_enough)
    if is_result:
        table = earlier.as_designed(table)

    points, others = [], {}
    for layer, own in zip(layers[1:], tables[1:], strict=True):
        if layer.role != "nodes":
            others[layer.name] = _with_shapes(layer.vector, own, frame, layer.name)
            continue
        found, repairs = points_of(layer.vector, own, frame)
        findings += repairs
        if existing and layer.name in VALVE_LAYERS:
            others[layer.name] = found
        else:
            points.append(found)
    joined, assumed = together(points)
    if existing:
        others["levels"], read = levels.read_levels(drawn, row, table, as_drawn.take(whole), frame, basis, crs)
        findings += read
    others = {name: other.reset_index(drop=True) for name, other in others.items()}
    return Project(frame, table, lines, joined, others, without_paths([*findings, *assumed, *derived]))


def read_nodes(nodes: VectorSource, basis: Basis, crs: Any = None) -> Project:
    """A project that has no pipes yet."""
    vector = read_vector(nodes, "nodes", "Point", parse_crs(crs), basis.tables, basis.fields)
    vector = selected(vector, basis)
    table, findings = read_attributes(vector, fields.layers("input")["nodes"].fields, basis, {}, problems := Problems())
    problems.refuse()
    xy = shapely.get_coordinates(vector.shapes)
    if not len(xy):
        raise InputError(Message("no_nodes", file=vector.name))
    frame = geometry.frame_around(vector, xy)
    points, repairs = points_of(vector, table, frame)
    points, assumed = together([points])
    lines = Lines(np.zeros((0, 3)), np.zeros(1, np.int64))
    return Project(
        frame, pd.DataFrame(), lines, points, {}, without_paths([*vector.findings, *findings, *repairs, *assumed])
    )


def read_layer(
    source: VectorSource, name: str, frame: LocalFrame, basis: Basis, crs: Any = None
) -> tuple[pd.DataFrame, list[Finding]]:
    """One more layer, as a project holds it. If the field catalogue has no such layer, it has only shapes."""
    known = fields.layers("input").get(name)
    vector = read_vector(source, name, (known and known.geometry) or "", parse_crs(crs), basis.tables, basis.fields)
    vector = selected(vector, basis)
    table, findings = read_attributes(vector, known.fields if known else {}, basis, {}, problems := Problems())
    problems.refuse()
    return _with_shapes(vector, table, frame, name).reset_index(drop=True), list(
        without_paths([*vector.findings, *findings])
    )


def _with_shapes(vector: Vector, table: pd.DataFrame, frame: LocalFrame, name: str) -> pd.DataFrame:
    known = fields.layers("input").get(name)
    shapes = geometry.local_shapes(vector, vector.shapes, frame)
    is_table = known is not None and known.geometry is None
    return table.assign(geometry=shapes)[is_table | (shapely.get_num_coordinates(shapes) > 0)]


def other_inputs(source: Any, basis: Basis) -> list[str]:
    """The files that the basis names, or that its node layers may be found in beside this one."""
    named = [
        *basis.layers.values(),
        basis.levels.survey,
        basis.catalogue.file,
        basis.standard,
        *(layer.file for layer in basis.node_layers.values()),
    ]
    path = split_source(source)[0] if isinstance(source, str) or hasattr(source, "__fspath__") else None
    names = [rules.layer or name for name, rules in basis.node_layers.items()]
    beside = [str(path.parent / f"{name}{path.suffix}") for name in names] if path else []
    return [each for each in named if each] + beside


def _open(
    pipes: VectorSource,
    nodes: VectorSource | None,
    basis: Basis,
    crs: Any,
    is_result: bool,
    existing: bool,
    given: Mapping[str, VectorSource | None],
    problems: Problems,
) -> tuple[list[_Layer], list[Finding]]:
    """The pipes first, then the nodes."""
    known = fields.layers("input")

    def layer(name: str, role: str, source: VectorSource, rules: Columns, defaults: Mapping[str, Any]) -> _Layer:
        vector = read_vector(source, name, known[role].geometry or "", crs, basis.tables, rules.fields)
        return _Layer(name, role, selected(vector, rules), rules, defaults)

    drawn = layer("pipes", "pipes", pipes, basis, {**basis.pipes.model_dump(), "status": "open"})
    beside: dict[str, Any] = dict(siblings(pipes))
    own_nodes = beside.get("nodes") if nodes is None else nodes
    empty = gpd.GeoDataFrame(geometry=[], crs=drawn.vector.features.crs)
    layers = [drawn, layer("nodes", "nodes", empty if own_nodes is None else own_nodes, basis, {})]
    if is_result:
        as_input = earlier.as_input(drawn.vector, layers[1].vector if nodes is None else None)
        layers = [
            _Layer(a.name, a.role, b or a.vector, a.rules, a.defaults) for a, b in zip(layers, as_input, strict=True)
        ]
        beside = {name: beside[name] for name in VALVE_LAYERS if existing and name in beside}
        beside |= earlier.stored_surroundings(pipes, drawn.vector.features.crs)
    else:
        beside = {name: source for name, source in beside.items() if name not in ("line_valves", "hydrants")}
    further = [*(name for name in known if name not in ("pipes", "nodes")), *VALVE_LAYERS]
    for name in basis.layers.keys() - set(further):
        problems.add("layer_unknown", name=name, known=", ".join(further))
    for name in dict.fromkeys(further):
        source = (basis.layers.get(name) or beside.get(name)) if given.get(name) is None else given[name]
        if source is not None and name not in basis.node_layers:
            if name in VALVE_LAYERS:  # of a layer of valves, only the places and the names matter
                alone = {field: "" for field in known["nodes"].fields if field != "id"}
                rules = Columns(fields=alone, keep=basis.keep, skip=basis.skip)
                layers.append(layer(name, "nodes", source, rules, {"kind": VALVE_LAYERS[name]}))
            else:
                layers.append(layer(name, name, source, basis, {}))
    held = layers_beside(pipes)
    for name, rules in basis.node_layers.items():
        source = rules.file or _beside(pipes, rules.layer or name, held)
        if rules.file and rules.layer:
            source = f"{rules.file}|layername={rules.layer}"
        if source is None:
            problems.add("node_layer_missing", name=name, layers=some(held, 20) or "-")
        else:
            layers.append(layer(name, "nodes", source, rules, rules.defaults))
    unused = [name for name, shape in held.items() if "Point" in shape]
    if unused and len(layers) == 2 and own_nodes is None:
        message = Message("layers_unused", file=split_source(pipes)[0], layers=some(unused, 12), name=unused[0])
        return layers, [Finding("layers_unused", "note", message)]
    return layers, []


def _beside(pipes: VectorSource, name: str, held: Mapping[str, str]) -> str | None:
    """A layer of the pipes' own file, or a file of their format in their folder."""
    if isinstance(pipes, pd.DataFrame):
        return None
    path = split_source(pipes)[0]
    if (file := path.parent / f"{name}{path.suffix}").exists() and name not in held:
        return str(file)
    may_hold = not held or spelling.plain(name) in map(spelling.plain, held)
    return f"{path}|layername={name}" if may_hold and path.suffix.lower() not in (".shp", ".csv") else None


def _tables(layers: list[_Layer], basis: Basis, problems: Problems, findings: list[Finding]) -> list[pd.DataFrame]:
    for rules in (basis, *basis.node_layers.values()):
        own = [layer for layer in layers if layer.rules is rules]
        if own:
            _check_rules(rules, own, problems)
    problems.refuse()
    tables = []
    for layer in layers:
        known = fields.layers("input")[layer.role].fields
        table, read = read_attributes(layer.vector, known, layer.rules, layer.defaults, problems)
        tables.append(table)
        findings += [*layer.vector.findings, *read]
    problems.refuse()
    return tables


def _check_rules(rules: Columns, layers: list[_Layer], problems: Problems) -> None:
    """A rule that names no field of ours, or no column of theirs, would do nothing in silence."""
    roles = list(bundled.toml_folder("fields")["table_columns"])
    known = [*(name for layer in fields.layers("input").values() for name in layer.fields), *levels.FIELDS, *roles]
    tables: dict[str, Mapping[str, Any]] = {"fields": rules.fields, "units": rules.units, "values": rules.values}
    for table, given in (tables | {"defaults": getattr(rules, "defaults", {})}).items():
        for name in given.keys() - set(known):
            problems.add("field_unknown", table=table, field=name, known=some(known, 999))
    for name, unit in rules.units.items():
        if name in known and units.factor(name, unit) is None:
            problems.add("unit_unknown", field=name, unit=unit, known=", ".join(units.known(name)) or "-")
    vectors = [each for layer in layers for each in (layer.vector, layer.vector.stations) if each]
    columns = some((name for vector in vectors for name in vector.table.columns), 40)
    asked = {f"fields.{name}": column for name, column in rules.fields.items() if name not in (*roles, *levels.FIELDS)}
    asked |= {f"keep.{name}": name for name in rules.keep} | {f"skip.{name}": name for name in rules.skip}
    for key, column in asked.items():
        tried = (column, column[:10]) if key.startswith("fields") else (column,)
        if column and all(column_named(vector, each) is None for vector in vectors for each in tried):
            problems.add("column_missing", file=vectors[0].name, name=key, column=column, columns=columns)

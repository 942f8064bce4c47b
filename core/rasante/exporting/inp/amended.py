"""The model that a result came from, with the result's pipes in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rasante.hydraulics.epanet import FOOT_M
from rasante.hydraulics.model_text import epanet_ids
from rasante.reading.inp.project import BORES_MM
from rasante.reading.inp.text import LINKS, NODES, InpText, Row, comment_for, named

_METRIC = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")


def amended(model: InpText, layers: Mapping[str, pd.DataFrame]) -> str | None:
    """A pipe of two sizes gets a junction between them. None if the design added a device, which has no place there."""
    nodes, known = layers["nodes"].set_index("id"), {named(row)[0]: row.words[0] for row in model.rows(*NODES)}
    added = nodes[~nodes.index.isin(list(known)) & (nodes["kind"] != "junction")]
    devices = len(model.rows("PUMP", "VALV"))
    if len(added) > devices or not added["kind"].isin(("pump", "prv", "psv", "fcv")).all():
        return None
    metres, bore_mm = (1.0, 1.0) if (model.option("OPTI", "UNIT") or "").startswith(_METRIC) else (FOOT_M, 25.4)
    formula = (model.option("OPTI", "HEADL") or "H-W")[0]
    column, unit = {"D": ("roughness_mm", metres), "C": ("manning_n", 1.0)}.get(formula, ("hazen_c", 1.0))
    pipes = layers["pipes"]
    values = pipes[["length_m", "inner_diameter_mm", column, "minor_loss_k"]].to_numpy() / (metres, bore_mm, unit, 1)
    pieces = defaultdict(list)
    for piece in pipes[["id", "source_id", "from_node", "to_node", "geometry"]].itertuples():
        pieces[piece.source_id].append(piece)

    new_nodes = list(nodes.index[~nodes.index.isin(list(known)) & (nodes["kind"] == "junction")])
    known |= dict(zip(new_nodes, epanet_ids([*known.values(), *new_nodes])[len(known) :], strict=True))
    true_id = {word: name for name, word in known.items()}
    lines, more, taken = list(model.lines), defaultdict[str, list[str]](list), [row.id for row in model.rows(*LINKS)]
    for row in model.rows("PIPE"):
        own = pieces.get(named(row)[0], [])
        if len(own) == 1 and not _same(row, values[own[0].Index], bore_mm):
            lines[row.line] = _line(row, row.words[:3], values[own[0].Index])
        elif len(own) > 1:
            names = [row.words[0], *epanet_ids([*taken, *[row.id] * (len(own) - 1)])[len(taken) :]]
            taken += names[1:]
            at, written = true_id[row.words[1]], []
            for vertex in (each for each in model.rows("VERT") if each.id == row.id):
                lines[vertex.line] = ""
            for name in names:
                piece = next(each for each in own if at in (each.from_node, each.to_node))
                own.remove(piece)
                way = 1 if piece.from_node == at else -1
                start, at = at, (piece.from_node, piece.to_node)[::way][1]
                written.append(_line(row, [name, known[start], known[at]], values[piece.Index], name == names[0]))
                inner = shapely.get_coordinates(piece.geometry)[::way][1:-1]
                more["VERT"] += [f" {name} {x:.12g} {y:.12g}" for x, y in inner]
            lines[row.line] = "\n".join(written)
    for name in new_nodes:
        level, point = np.nan_to_num(nodes["axis_m"][name]) / metres, nodes.geometry[name]
        more["JUNC"].append(f" {known[name]} {level:.6g} 0{comment_for(name, known[name], '')}")
        more["COOR"].append(f" {known[name]} {point.x:.12g} {point.y:.12g}")
    if lines == model.lines:
        return model.text
    if more["JUNC"]:
        lines[model.rows("JUNC")[-1].line] += "\n" + "\n".join(more["JUNC"])
        end = next((row for row, line in enumerate(lines) if line.strip().upper().startswith("[END")), len(lines))
        lines[end:end] = ["[COORDINATES]", *more["COOR"], "[VERTICES]", *more["VERT"], ""]
    return "\n".join(lines).replace("\n", "\r\n" if "\r\n" in model.text else "\n")


def _same(row: Row, values: Any, bore_mm: float) -> bool:
    if len(row.words) < 6:
        return False
    length, bore, roughness = map(float, row.words[3:6])
    k = float(row.words[6]) if row.words[6:] and not row.words[6][0].isalpha() else 0.0
    dummy = abs(np.clip(bore * bore_mm, *BORES_MM) - values[1] * bore_mm) < 1e-6
    close = np.abs(values - (length, bore, roughness, k)) <= np.abs(values) * (1e-6, 1e-6, 1e-6, 2e-3) + 1e-9
    return bool((close | (False, dummy, False, False)).all())


def _line(row: Row, ids: list[str], values: Any, is_first: bool = True) -> str:
    """The first piece of a pipe keeps its status, since the controls name that one."""
    status = [word for word in row.words[6:8] if word[0].isalpha() and is_first]
    comment = f" ;{row.comment}" if row.comment and is_first else ""
    return " " + "\t".join([*ids, *(f"{value:.9g}" for value in values), *status]) + comment

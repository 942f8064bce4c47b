"""The cost of a rising main against its diameter, as a picture."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from rasante.model import fields
from rasante.model.errors import InputError
from rasante.model.messages import Message
from rasante.writing.atomic import replacing

SUFFIXES = (".png", ".svg", ".pdf")
_CURVES = {"pipe_cost": "#8a6d3b", "energy_cost": "#1e9be9", "present_cost": "#12305e"}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(Message("plot_suffix", file=path, known=", ".join(SUFFIXES)))


def draw_costs(table: pd.DataFrame, path: Path, language: str) -> None:
    """A panel for each pump of the layer ``economic_diameters``."""
    check_suffix(path)
    known, mains = fields.layers("result")["economic_diameters"].fields, list(table.groupby("node_id", sort=False))
    figure = Figure(figsize=(8, 4.6 * len(mains)), layout="constrained")
    for panel, (pump, rows) in zip(figure.subplots(len(mains), squeeze=False)[:, 0], mains, strict=True):
        bore, best = rows["inner_diameter_mm"], rows[rows["economic"] == 1].iloc[0]
        for name, colour in _CURVES.items():
            panel.plot(bore, rows[name], "o-", color=colour, markersize=4, label=known[name].label(language))
        chosen = Message("plot_economic", dn=best["dn"]).text(language)
        panel.plot(best["inner_diameter_mm"], best["present_cost"], "*", color="#d84315", markersize=15, label=chosen)
        if len(fast := rows[rows["allowed"] == 0]):
            label = Message("plot_too_fast").text(language)
            panel.plot(fast["inner_diameter_mm"], fast["present_cost"], "kx", markersize=9, label=label)
        vibert = Message("plot_vibert", value=best["vibert_mm"]).text(language)
        panel.axvline(best["vibert_mm"], color="#666666", linestyle="--", linewidth=1, label=vibert)
        panel.secondary_xaxis("top").set_ticks(bore, [f"DN{dn:g}" for dn in rows["dn"]], fontsize=8, rotation=45)
        panel.set_title(Message("plot_title", id=pump, flow=best["flow_lps"]).text(language))
        panel.set(xlabel=known["inner_diameter_mm"].label(language), ylim=(0, 2.2 * best["present_cost"]))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        panel.grid(alpha=0.3)
        panel.legend(fontsize=9, ncols=2, loc="upper right")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130)

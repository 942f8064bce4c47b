"""A result as an EPANET model."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from rasante.exporting.inp.amended import amended
from rasante.exporting.inp.made import made
from rasante.model.basis import Basis
from rasante.model.messages import Message
from rasante.reading.inp.text import InpText
from rasante.writing.atomic import replacing


def write_inp(layers: Mapping[str, pd.DataFrame], basis: Basis, target: Path) -> list[Message]:
    """A result of a model gives that model back, with only the pipes that changed written anew."""
    text, encoding, notes = None, "utf-8", []
    if "epanet_model" in layers:
        kept = layers["epanet_model"].iloc[0]
        text, encoding = amended(InpText("", kept["text"]), layers), kept["encoding"]
        notes = [] if text else [Message("inp_rebuilt")]
    if text is None:
        text, more = made(layers, basis)
        encoding, notes = "utf-8", notes + more
    with replacing(target) as draft:
        draft.write_bytes(text.encode(encoding, "replace"))
    return notes

"""The calculation behind an air valve or a drain, with its numbers put in, from its row of a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rasante.appurtenances.air_sizing import CASES
from rasante.model.basis import Basis
from rasante.model.messages import Message


def workings(layer: str, row: Mapping[str, Any], basis: Basis) -> list[Message]:
    """One line for each step. ``layer`` is ``air_valves`` or ``drains``."""
    known = {name: value for name, value in dict(row).items() if pd.api.types.is_number(value) and pd.notna(value)}
    if layer == "drains":
        values = {**basis.drains.model_dump(), **known}
        return [Message(f"working_drain_{step}", **values) for step in ("flow", "time") if "time_h" in known]
    values = {**basis.air_valves.model_dump(), **known}
    steps = [Message(f"working_air_{case}", **values) for case in CASES if f"{case}_needs_mm" in known]
    if not steps:
        return []
    chosen = Message("working_air_chosen", case=Message(f"air_case_{row['governing_case']}"), **values)
    return [Message("working_air_law", **values), *steps, chosen]

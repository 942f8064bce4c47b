"""The sizes past which input is refused at once, instead of after it has filled the memory."""

from __future__ import annotations

from rasante.model.errors import InputError
from rasante.model.messages import Message

MOST = {
    "features": 2_000_000,
    "vertices": 30_000_000,
    "kilometres": 100_000,
    "megabytes": 500,
    "terrain_points": 5_000_000,
}


def check(what: str, count: float, file: object) -> None:
    if count > MOST[what]:
        raise InputError(Message("too_large", file=file, count=count, most=MOST[what], what=Message(f"limit_{what}")))

"""Chains that do not depend on each other: laid on every core, and remembered so that an edit lays only its own."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from hashlib import blake2b
from typing import Any

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.profile.chain_line import Reach, lay_chain

REMEMBERED = 200_000  # chains
SHARED_FROM = 2000  # stations; less work than this is not worth a thread

_laid: dict[bytes, tuple[Ints, Floats]] = {}


def lay_chains(reaches: list[Reach], ends_m: Floats) -> list[tuple[Ints, Floats]]:
    """The key is every byte that the line depends on, so a remembered line is the one that would be laid again."""
    if len(_laid) > REMEMBERED:
        _laid.clear()
    keys = [_key(*reach, ends) for reach, ends in zip(reaches, ends_m, strict=True)]
    lines = {key: _laid[key] for key in keys if key in _laid}
    new = sorted((row for row, key in enumerate(keys) if key not in lines), key=lambda row: -len(reaches[row].along))

    def lay(rows: Ints | list[int]) -> None:
        lines.update((keys[row], lay_chain(reaches[row], ends_m[row])) for row in rows)

    cores = min(os.cpu_count() or 1, len(new))
    if cores > 1 and sum(len(reaches[row].along) for row in new) > SHARED_FROM:
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(lay, (np.array(new[core::cores]) for core in range(cores))))
    else:
        lay(new)
    _laid.update(lines)
    return [lines[key] for key in keys]


def _key(*arrays: Any) -> bytes:
    return blake2b(b"".join(arrays), digest_size=16).digest()

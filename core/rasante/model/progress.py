"""How a long run tells its caller where it is."""

from __future__ import annotations

from collections.abc import Callable

from rasante.model.messages import Message

# Called with what is being done and the share of the work that is done, 0 to 1. It may raise to cancel the run.
Progress = Callable[[Message, float], None]


def silent(stage: Message, done: float) -> None:
    """Tell nobody."""

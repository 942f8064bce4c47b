"""What every table of the design basis has in common."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def key(default: Any, en: str, es: str, **limits: Any) -> Any:
    """A key with its default and its labels. The limits are pydantic's: ``gt``, ``ge``, ``le``..."""
    return Field(default, title=en, json_schema_extra={"title_es": es}, **limits)


def table(factory: Any, en: str, es: str) -> Any:
    """A table of keys, with its labels."""
    return Field(default_factory=factory, title=en, json_schema_extra={"title_es": es})

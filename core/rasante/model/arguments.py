"""The guard on a public formula: it refuses what no pipe could be, and answers a number with a number."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numpy as np

from rasante.model.errors import Problems

Formula = TypeVar("Formula", bound=Callable[..., Any])


def checked(positive: str = "", not_negative: str = "") -> Callable[[Formula], Formula]:
    """Each names arguments, which become arrays. NaN passes, and stands for what is not known."""
    kinds = dict.fromkeys(positive.split(), "positive") | dict.fromkeys(not_negative.split(), "not_negative")

    def guard(formula: Formula) -> Formula:
        parameters = signature(formula)

        @wraps(formula)
        def guarded(*args: Any, **keywords: Any) -> Any:
            bound, problems = parameters.bind(*args, **keywords), Problems()
            for name in (name for name in kinds if name in bound.arguments):
                given = bound.arguments[name]
                if np.asarray(given).dtype.kind not in "iuf":
                    problems.add(f"valves_argument_{kinds[name]}", name=name, given=repr(given))
                    continue
                bound.arguments[name] = values = np.asarray(given, float)
                if (wrong := values <= 0 if kinds[name] == "positive" else values < 0).any():
                    problems.add(f"valves_argument_{kinds[name]}", name=name, given=f"{values[wrong][0]:g}")
            problems.refuse()
            found = formula(*bound.args, **bound.kwargs)
            return float(found) if np.ndim(found) == 0 else found

        return cast(Formula, guarded)

    return guard

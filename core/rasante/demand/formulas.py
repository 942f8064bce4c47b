"""Peak flows and simultaneity."""

from __future__ import annotations

import numpy as np

from rasante.model import bundled
from rasante.model.arrays import Values
from rasante.model.errors import InputError
from rasante.model.messages import Message

M3_D_PER_LPS = 86.4
LARGE_INSTALLATION_LPS, LARGE_FIXTURE_LPS = 20.0, 0.5


def peak_flow_lps(mean_lps: Values, day_factor: float | None = None, hour_factor: float | None = None) -> Values:
    """The peak of a zone downstream of its tank: Qp = min(1.8 (Qm + √Qm), 3 Qm), or else Kday Khour Qm.

    Sources: Algeciras supply standard, table IV-3; Saint-Gobain PAM design guide, 1.1.

    >>> round(float(peak_flow_lps(500 * 0.9 / 86.4)), 2), float(peak_flow_lps(10, 2.5, 1.8))
    (13.48, 45.0)
    """
    mean = np.asarray(mean_lps, float)
    if day_factor or hour_factor:
        return mean * (day_factor or 1) * (hour_factor or 1)
    return np.minimum(1.8 * (mean + np.sqrt(mean)), 3 * mean)


def fixtures_flow_lps(count: Values, fixture_lps: Values = 0.1) -> Values:
    """What a small group of fixtures draws at once: Q = n q / √(n − 1), and never more than all of them.

    Source: Saint-Gobain PAM design guide, 1.1.

    >>> round(float(fixtures_flow_lps(70)), 3)
    0.843
    """
    return count * fixture_lps / np.sqrt(np.maximum(np.asarray(count, float) - 1, 1))


def connection_flow_lps(installed_lps: Values, building: str = "dwellings", largest_lps: Values = 0.0) -> Values:
    """What a building draws at once, from the sum of its fixtures and the largest of them: Qc = a Qt^b + c.

    ``building`` is dwellings, offices, hotel, shops, hospital or school. Source: Algeciras supply standard, table
    III-3. The result is never more than the sum, nor less than the largest fixture.

    >>> round(float(connection_flow_lps(10)), 3)
    1.782
    """
    known = bundled.toml("catalogues/connections.toml")["buildings"]
    if building not in known:
        raise InputError(Message("demand_building", given=building, known=", ".join(known)))
    total, laws = np.maximum(np.asarray(installed_lps, float), 1e-9), known[building]
    large, small, mixed = (a * total**b + c for a, b, c in (laws["large"], laws["small"], laws["large_fixture"]))
    by_fixture = np.where(total <= laws["whole_up_to_lps"], total, mixed)
    has_large = (np.asarray(largest_lps) >= LARGE_FIXTURE_LPS) | (laws["small"] == laws["large_fixture"])
    flow = np.where(total > LARGE_INSTALLATION_LPS, large, np.where(has_large, by_fixture, small))
    # The law for small fixtures falls to nothing near 0.03 l/s.
    return np.minimum(np.maximum(flow, np.fmax(largest_lps, 0.1)), total)

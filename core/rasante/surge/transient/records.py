"""The state of a transient, as the compiled loop reads it. Heads are in metres, flows in m³/s."""

from __future__ import annotations

import numpy as np


def _record(whole: str, real: str, pairs: str = "") -> np.dtype:
    """A ``pairs`` field has a value for each of the two grids that the characteristics interleave."""
    fields: list[tuple] = [(name, np.int64) for name in whole.split()]
    fields += [(name, np.float64) for name in real.split()]
    return np.dtype(fields + [(name, np.float64, (2,)) for name in pairs.split()], align=True)


# Pipe between two grid points. `slip` is the part of the steady loss that `resistance` does not give.
REACH = _record("start end", "impedance resistance slip flow_start flow_end plus minus plus_gain minus_gain")

# A grid point. The pipes bring it `supply - admittance * head`. Its gas obeys volume * (head - vapour) = gas.
POINT = _record("", "head vapour gas residue supply admittance highest lowest", "volume")

# A grid point where more happens than pipes meeting. `row` is its schedule, which goes from 1 to 0.
SITE = _record(
    "point fixed row",
    "axis atmosphere linked"
    " draw final_draw orifice"  # an outflow that is prescribed, or that follows the root of the pressure
    " vent_level vent_in vent_out"  # an air valve, by its effective areas
    " relief_head relief_span relief_orifice relief_most"
    " air air_constant tank_area overflow level loss_in loss_out stored"  # an air vessel or a surge tank
    " air_most level_least level_most stored_most",
    "volume admitted",
)

# A pump or a valve between two sites. `row` schedules its opening, and `power_row` a pump's supply.
LINK = _record(
    "start end one_way row power_row node",
    "flow scale resistance throttle ceiling shutoff curvature duty speed run_down_s",
)

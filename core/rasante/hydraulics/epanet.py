"""The one module that talks to EPANET."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as Code

from rasante.model.arrays import Floats

G = 32.2 * 0.3048  # in its friction
G_MINOR = 8 / (np.pi**2 * 0.02517) * 0.3048  # in its minor losses
VISCOSITY_M2S = 1.1e-5 * 0.3048**2  # at a relative viscosity of 1
UNBALANCED, UNSTABLE, DISCONNECTED = 1, 2, 3
CANNOT_SOLVE = 110


class Solver:
    """An open model. Nodes are in the order of its text, junctions first; so are links."""

    def __init__(self, api: EpanetAPI) -> None:
        self.api = api

    def run(self, afresh: bool = False) -> int:
        """Solve the first time step, from the last flows unless ``afresh``. Returns EPANET's warning, or 0."""
        self.api.initH(10 if afresh else 0)
        self.api._reset_error()
        self.api.runH()
        return int(self.api.get_last_error_code())

    def heads(self) -> Floats:
        return np.array(self.api.getnodevalues(Code.EN_HEAD), float)

    def flows(self) -> Floats:
        return np.array(self.api.getlinkvalues(Code.EN_FLOW), float)

    def set_lengths(self, lengths: Floats) -> None:
        """One for each link; those of pumps and valves are ignored."""
        self.api.setlinkvalues(Code.EN_LENGTH, lengths.tolist())

    def set_demand(self, node: int, demand: float) -> None:
        self.api.setnodevalue(int(node) + 1, Code.EN_BASEDEMAND, float(demand))


@contextmanager
def opened(inp: str) -> Iterator[Solver]:
    """A solver for the text of an INP file."""
    api = EpanetAPI(use_project=True, ignore_error_codes=[1, 2, 3, 4, 5, 6, CANNOT_SOLVE])
    with tempfile.TemporaryDirectory(prefix="rasante-") as folder:
        model = Path(folder, "model.inp")
        model.write_text(inp, encoding="utf-8")
        api.createproject()
        try:
            # With no report file EPANET would print to standard output.
            api.open(str(model), str(model.with_suffix(".rpt")), "")
            api.setoption(Code.EN_ACCURACY, 1e-6)
            api.openH()
            yield Solver(api)
        finally:
            api.deleteproject()

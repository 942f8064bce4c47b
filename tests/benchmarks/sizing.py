"""The published least-cost problems, each confirmed by WNTR's EPANET run.

python tests/benchmarks/sizing.py FOLDER [NAME...] [--effort 1]

The folder holds TwoLoop.inp, Hanoi.inp, Balerma.inp, Modena.inp and Modena_max_pressure.csv (WaterBenchmarkHub).
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rasante

# The record, the least pressure, the greatest velocity, and each bore's cost per metre.
PROBLEMS = {
    "TwoLoop": (419_000, 30, 100, 25.4 * np.array([1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24]),
                [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]),
    "Hanoi": (6_081_151, 30, 100, 25.4 * np.array([12, 16, 20, 24, 30, 40]),
              [45.73, 70.4, 98.39, 129.33, 180.75, 278.28]),
    "Balerma": (1_923_000, 20, 100, [113, 126.6, 144.6, 162.8, 180.8, 226.2, 285, 361.8, 452.2, 581.8],
                [7.22, 9.1, 11.92, 14.84, 18.38, 28.6, 45.39, 76.32, 124.64, 215.85]),
    "Modena": (2_539_446, 20, 2, [100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800],
               [27.7, 38, 40.5, 55.4, 75, 92.4, 123.1, 141.9, 169.3, 191.5, 246, 319.6, 391.1]),
}  # fmt: skip


def confirmed(path, bore_mm):
    """The model as WNTR reads it, with these bores: the junctions' pressures, and the pipes' velocities and lengths."""
    import wntr

    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        model = wntr.network.WaterNetworkModel(str(path))
        for name, pipe in model.pipes():
            pipe.diameter = bore_mm[name] / 1000
        run = wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))
    length = pd.Series({name: pipe.length for name, pipe in model.pipes()})
    return run.node["pressure"].iloc[0][model.junction_name_list], run.link["velocity"].iloc[0], length


def measure(folder, name, effort=1.0):
    record, least, fastest, bores, costs = PROBLEMS[name]
    sizes = pd.DataFrame({"inner_diameter_mm": bores, "cost_per_m": costs})
    basis = {"pressure.min_m": least, "velocity.max_ms": fastest, "sizing.effort": effort}
    size, wall, cpu = rasante.size, time.perf_counter(), time.process_time()
    result = size(folder / f"{name}.inp", basis=basis, sizes=sizes)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    bore = result.pipes.set_index("id")["inner_diameter_mm"]
    pressure, velocity, length = confirmed(folder / f"{name}.inp", bore)
    cost = (length * bore.map(dict(zip(bores, costs, strict=True)))).sum()
    row = {
        "network": name,
        "cost": cost,
        "stated": result.summary["pipe_cost"],
        "over_record_%": 100 * (cost / record - 1),
    }
    row |= {"cpu_s": cpu, "wall_s": wall, "lowest_m": pressure.min(), "fastest_ms": velocity.max()}
    if (limits := folder / f"{name}_max_pressure.csv").exists():
        most = pd.read_csv(limits, index_col=0).iloc[:, 0].rename(index=str)
        row["under_max_m"] = (most - pressure).min()
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--effort", type=float, default=1.0)
    asked = parser.parse_args()
    rows = [measure(asked.folder, name, asked.effort) for name in asked.names]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format))

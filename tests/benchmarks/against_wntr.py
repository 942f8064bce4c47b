"""`solve` and fire flow beside WNTR. It prints Markdown.

python tests/benchmarks/against_wntr.py [NJ1.inp]

Times are processor seconds of whole processes, so that other work on the machine counts for little.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

NJ1 = Path(__file__).resolve().parents[3] / "shared" / "data" / "inp" / "NJ1.inp"
HYDRANTS, SAMPLE, FIRE_LPS = 500, 5, 16.67


def measure(*arguments, repeats=3):
    """The median seconds and the peak megabytes of a Python process, and what it printed."""
    runs = []
    for _ in range(repeats):
        process = subprocess.Popen([sys.executable, "-W", "ignore", *map(str, arguments)], stdout=subprocess.PIPE)
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {arguments}")
        runs.append(usage.ru_utime + usage.ru_stime)
    return statistics.median(runs), usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed


def wntr_solve(path, out):
    import wntr

    model = wntr.network.WaterNetworkModel(path)
    model.options.time.duration = 0
    run = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=f"{out}.run")
    layers = wntr.network.to_gis(model)
    for name in ("head", "pressure", "demand"):
        layers.add_node_attributes(run.node[name].iloc[0], name)
    for name in ("flowrate", "velocity", "headloss"):
        layers.add_link_attributes(run.link[name].iloc[0], name)
    Path(out).unlink(missing_ok=True)
    for name in ("junctions", "tanks", "reservoirs", "pipes", "pumps", "valves"):
        if len(layer := getattr(layers, name)):
            layer.to_file(out, layer=name)


def make_town(folder):
    from towns import town

    town(Path(folder), 10_000, HYDRANTS)


def wntr_fires(folder):
    """Prints its seconds for each hydrant, and how far its answers are from ours."""
    import numpy as np
    import pyogrio
    import wntr

    ours = pyogrio.read_dataframe(f"{folder}/fire.gpkg", layer="fire_flow").iloc[:: HYDRANTS // SAMPLE]
    model = wntr.network.WaterNetworkModel(f"{folder}/town.inp")

    def pressures(name, lps):
        demands = model.get_node(name).demand_timeseries_list
        demands.append((lps / 1000, None, "fire"))
        run = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=f"{folder}/fire")
        demands.pop()
        return run.node["pressure"].iloc[0][model.junction_name_list]

    def fire(name):
        """By the search that Rasante makes, so that the two solve about as often."""
        flow, power, before = FIRE_LPS, 1.8, None
        while True:
            found = pressures(name, flow)
            fall = (quiet - found).clip(1e-9)
            if before is None:
                residual = found[name]
            else:
                power = (np.log(fall / before[1]) / np.log(flow / before[0])).clip(0.8, 6)
            before, flow = (flow, fall), flow * float((((quiet - 15) / fall) ** (1 / power)).min())
            if abs(flow / before[0] - 1) < 0.04:
                return residual, flow

    started = time.process_time()
    quiet = pressures(ours["id"].iat[0], 0).astype(float)
    one_run = time.process_time() - started
    residual, available = np.transpose([fire(name) for name in ours["id"]])
    each = (time.process_time() - started - one_run) / len(ours)
    print(
        one_run, each, np.abs(residual - ours["residual_m"]).max(), np.abs(available / ours["available_lps"] - 1).max()
    )


def row(work, ours, beside, theirs, times, least):
    print(
        f"| {work} | {ours} | {beside} | {theirs} | {times:.1f} | {least} | {'met' if times >= least else 'missed'} |"
    )


def main(model=NJ1):
    compileall.compile_dir(Path(find_spec("rasante").origin).parent, quiet=1)  # as an install does
    print("| Work | Rasante | Beside | Its time | Times as fast | At least | |\n|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        if Path(model).exists():
            ours = measure("-m", "rasante", "solve", model, "--out", f"{folder}/ours.gpkg")
            theirs = measure(__file__, "wntr_solve", model, f"{folder}/theirs.gpkg")
            both = [f"{seconds:.2f} s, {memory:.0f} MB" for seconds, memory, _ in (ours, theirs)]
            row("`solve`, NJ1's first step", both[0], "WNTR, to the same layers", both[1], theirs[0] / ours[0], 5)
        measure(__file__, "make_town", folder, repeats=1)
        solve = ["-m", "rasante", "solve", f"{folder}/project.gpkg", "--terrain", f"{folder}/terrain.tif"]
        ours = measure(*solve, "--fire-flow", "--out", f"{folder}/fire.gpkg", repeats=1)[0] / HYDRANTS
        measure(
            "-m", "rasante", "export", f"{folder}/fire.gpkg", "--to", "inp", "--out", f"{folder}/town.inp", repeats=1
        )
        printed = measure(__file__, "wntr_fires", folder, repeats=1)[2]
        one_run, theirs, metres, share = map(float, printed.split()[-4:])
        work, mine = f"fire flow at {HYDRANTS} hydrants, each", f"{1000 * ours:.0f} ms"
        row(work, mine, "a WNTR loop for the same two figures", f"{1000 * theirs:.0f} ms", theirs / ours, 50)
        print(f"\nOne WNTR run, for the residual alone, takes {one_run / ours:.0f} times Rasante's time for both.")
        print(
            f"On {SAMPLE} hydrants WNTR is within {metres:.2f} m of the residual and {share:.1%} of the available flow."
        )


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (wntr_solve, make_town, wntr_fires)}
    if sys.argv[1:2] and sys.argv[1] in jobs:
        jobs[sys.argv[1]](*sys.argv[2:])
    else:
        main(*sys.argv[1:])

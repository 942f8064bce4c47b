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

    started = time.process_time()
    apart = [abs(pressures(each.id, FIRE_LPS)[each.id] - each.residual_m) for each in ours.itertuples()]
    seconds = (time.process_time() - started) / len(ours)
    left = [abs(pressures(each.id, each.available_lps).min() - 15) for each in ours.itertuples()]
    print(seconds, max(apart), max(left))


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
        theirs, apart, left = map(float, measure(__file__, "wntr_fires", folder, repeats=1)[2].split()[-3:])
        work = f"fire flow at {HYDRANTS} hydrants, each"
        row(
            work,
            f"{1000 * ours:.0f} ms",
            "a WNTR run for the residual alone",
            f"{1000 * theirs:.0f} ms",
            theirs / ours,
            50,
        )
        print(f"\nOn {SAMPLE} hydrants, WNTR's residual pressure is within {apart:.2f} m of ours.")
        print(f"At our available flow its lowest pressure is within {left:.2f} m of the limit.")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (wntr_solve, make_town, wntr_fires)}
    if sys.argv[1:2] and sys.argv[1] in jobs:
        jobs[sys.argv[1]](*sys.argv[2:])
    else:
        main(*sys.argv[1:])

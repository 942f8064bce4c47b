"""A valve closure on a 20 km main, here and in TSNet: node-steps a second, and the heads that each finds.

    python -m venv tsnet && tsnet/bin/pip install tsnet six "numpy<2.4"
    python tests/benchmarks/surge.py tsnet/bin/python

Both run the same grid for the same time. Ours is timed over the whole study, from the steady state to the envelope
and the histories; TSNet over its time loop alone. Times are the processor's, so that other work does not count.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LENGTH_M, BORE_MM, SPEED_MS, HAZEN_C = 20_000, 500, 1000, 130
HEAD_M, FLOW_LPS, STEP_S, DURATION_S = 200, 150, 0.02, 100
VALVE_BODY_M = 2 * SPEED_MS * STEP_S  # TSNet needs a pipe between its reservoir and the first junction
MODEL = f"""
[JUNCTIONS]
A 0 0
V 0 0
E 0 {FLOW_LPS}
[RESERVOIRS]
R {HEAD_M}
[PIPES]
first R A {VALVE_BODY_M} {BORE_MM} {HAZEN_C} 0 Open
main A V {LENGTH_M - VALVE_BODY_M} {BORE_MM} {HAZEN_C} 0 Open
[VALVES]
valve V E {BORE_MM} TCV 0 0
[OPTIONS]
UNITS LPS
HEADLOSS H-W
[END]
"""


def in_tsnet():
    import tsnet

    Path("main.inp").write_text(MODEL)
    model = tsnet.network.TransientModel("main.inp")
    model.set_wavespeed(SPEED_MS)
    model.set_time(DURATION_S, STEP_S)
    model.valve_closure("valve", [0, 0, 0, 1])
    model = tsnet.simulation.Initializer(model, 0, "DD")
    start = time.process_time()
    model = tsnet.simulation.MOCSimulator(model, "no", "steady")
    seconds, head = time.process_time() - start, model.get_node("V").head
    points = sum(pipe.number_of_segments for _, pipe in model.pipes()) + 1
    return {"points": points, "steps": len(head), "seconds": seconds, "highest": max(head), "lowest": min(head)}


def in_rasante(folder):
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    from builder import Site, node, pipe
    from rasante.surge.transient import study

    spent, whole = [], study.study_transients

    def timed(*arguments):
        start = time.process_time()
        found = whole(*arguments)
        spent.append(time.process_time() - start)
        return found

    study.study_transients = timed
    main = pipe((0, 0), (LENGTH_M, 0), material="ductile_iron", dn=BORE_MM, pressure_class="C30", hazen_c=HAZEN_C)
    nodes = [node("reservoir", (0, 0), head_m=HEAD_M), node("demand", (LENGTH_M, 0), demand_lps=FLOW_LPS)]
    surge = {"method": "transient", "closure_s": 0, "wave_speed_ms": SPEED_MS}
    surge |= {"time_step_s": STEP_S, "duration_s": DURATION_S}
    hydraulics = {"headloss": "hazen_williams", "minor_losses": False}
    for _ in range(2):  # the first run loads the compiled loop
        result = Site(folder).design([main], nodes, 1.3, 30.0, surge=surge, hydraulics=hydraulics)
    run, valve = result.surge_runs.iloc[0], result.profile.iloc[-1]
    return {
        "points": run["reaches"] + 1,
        "steps": round(run["duration_s"] / STEP_S),
        "seconds": spent[-1],
        "highest": valve["surge_max_head_m"],
        "lowest": valve["surge_min_head_m"],
    }


def main(python):
    with tempfile.TemporaryDirectory() as folder:
        alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [Path(python).absolute(), Path(__file__).resolve(), "--in-tsnet"]
        printed = subprocess.run(command, cwd=folder, env=alone, stdout=subprocess.PIPE, text=True, check=True).stdout
        runs = {"TSNet": json.loads(printed.splitlines()[-1]), "Rasante": in_rasante(Path(folder))}
    rates = []
    for name, run in runs.items():
        rates.append(run["points"] * run["steps"] / run["seconds"])
        print(
            f"{name}: {run['points']} points, {run['steps']} steps, {run['seconds']:.2f} s, "
            f"{rates[-1]:.3g} node-steps/s; at the valve {run['highest']:.2f} and {run['lowest']:.2f} m"
        )
    print(f"Ratio: {rates[1] / rates[0]:.0f}")


if __name__ == "__main__":
    if sys.argv[1:] == ["--in-tsnet"]:
        print(json.dumps(in_tsnet(), default=float))
    elif len(sys.argv) == 2:
        main(sys.argv[1])
    else:
        sys.exit(__doc__)

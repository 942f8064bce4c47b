"""The profile of a 100 km main: ``python tests/plugin/desktop.py tests/plugin/profile_timing.py``."""

import math
import statistics
import time

XS = range(0, 100_001, 125)


def _ground(x):
    return 400 - 0.003 * x + 40 * math.sin(x / 2500) + 9 * math.sin(x / 310) + math.sin(x / 37)


def _designed(desk):
    terrain, pipes, nodes, out = (desk.folder / name for name in ("long.asc", "long.csv", "ends.csv", "long.gpkg"))
    row = " ".join(f"{_ground(x):.2f}" for x in range(-100, 100_100, 10))
    terrain.write_text("ncols 10020\nnrows 30\nxllcorner 449900\nyllcorner 4399850\ncellsize 10\n" + f"{row}\n" * 30)
    points = [f"{450_000 + x} {4_400_000 + 60 * math.sin(x / 700):.2f}" for x in XS]
    pipes.write_text(f'material;dn;pressure_class;WKT\nductile_iron;500;C30;"LINESTRING ({", ".join(points)})"\n')
    nodes.write_text(
        f"kind;head_m;demand_lps;WKT\nreservoir;470;;POINT ({points[0]})\ndemand;;150;POINT ({points[-1]})\n"
    )
    line = ["design", pipes, "--nodes", nodes, "--terrain", terrain, "--out", out, "--json"]
    line += ["--crs", "EPSG:25830", "--terrain-crs", "EPSG:25830"]
    desk.session.ask("command", {"arguments": list(map(str, line))}, lambda _: desk.session.open_result(out))
    return desk.wait(lambda: desk.session.result)


def _median_ms(view, change):
    times = []
    for step in range(15):
        started = time.perf_counter()
        change(step)
        view.repaint()
        times.append(time.perf_counter() - started)
    return f"{1000 * statistics.median(times):.0f} ms"


def step_a_long_main_is_shown(desk):
    dock = desk.plugin.profile
    dock.setUserVisible(True)
    _designed(desk)
    view, started = dock.view, time.perf_counter()
    section = desk.wait(lambda: view.section)
    desk.note(f"{section.length / 1000:.0f} km read in {time.perf_counter() - started:.2f} s")
    for span in (section.length, 10_000, 1000):

        def pan(step, span=span):
            view.range.show(100 * step, 100 * step + span)
            view.redraw()

        cursor = _median_ms(view, lambda step: view.set_cursor(view.range.left + 50 * step))
        desk.note(f"{span / 1000:.0f} km in view: a redraw {_median_ms(view, pan)}, a move of the cursor {cursor}")

"""The processor time and size of every export of a result: `python tests/benchmarks/exports.py [RESULT.gpkg]`.

With no argument, the result is a 100 km main.
"""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))
from towns import long_main

import rasante
from rasante.exporting import FORMATS

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        result = rasante.read_result(sys.argv[1]) if sys.argv[1:] else rasante.design(*long_main(Path(folder), 100))
        for name, suffix in FORMATS.items():
            out, start = Path(folder, name + suffix), time.process_time()
            rasante.export(result, name, out)
            print(f"{name:10} {time.process_time() - start:6.1f} s {out.stat().st_size / 1e6:6.1f} MB", flush=True)

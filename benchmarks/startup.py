"""How long a user waits: for ``--help``, for a small case, and for the one-off compilation.

Each figure is a whole process, from start to exit. Run: python -m benchmarks.startup [--quick]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.machine import describe

CASE = """\
format: 1
turbines:
  - name: T80
    diameter_m: 80
    hub_height_m: 70
    curve: {speed_ms: [3, 8, 13, 25], power_kw: [0, 700, 2000, 2000], ct: 0.8}
wind:
  states: {direction_deg: [0, 90, 180, 270], speed_ms: [8, 7, 9, 11], probability: [.1, .2, .3, .4]}
wake: {model: jensen, k: 0.075}
site:
  points:
    x_m: [0, 130, 260, 390, 520, 650, 780, 0, 130, 260, 390, 520, 650, 780]
    y_m: [0, 0, 0, 0, 0, 0, 0, 90, 90, 90, 90, 90, 90, 90]
constraints: {count: 4, min_spacing_m: 150}
"""


def timed(arguments: list[str], cache: Path | None) -> tuple[float, float]:
    """The wall and processor seconds of one command. A solve must end with a layout."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, "-m", "wflo", *arguments]
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    wall, after = time.perf_counter() - start, os.times()
    if "--json" in arguments and not json.loads(done.stdout)["turbines"]:
        raise SystemExit(f"{' '.join(arguments)} gave no layout")
    used = after.children_user + after.children_system
    return wall, used - before.children_user - before.children_system


def report(name: str, samples: list[tuple[float, float]]) -> None:
    """Print one row of medians."""
    wall, processor = (median(column) for column in zip(*samples, strict=True))
    print(f"| {name} | {len(samples)} | {wall:.2f} | {processor:.2f} |", flush=True)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few runs, and no cold compilation")
    quick = parser.parse_args().quick
    runs = range(2 if quick else 7)
    print(f"{describe()}\n\n| Command | Runs | Median seconds | Processor seconds |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.yaml").write_text(CASE)
        small = ["solve", str(folder / "case.yaml"), "--json"]
        cache = None if quick else folder / "kernels"
        report("`--help`", [timed(["--help"], cache) for _ in runs])
        if not quick:
            first = ["solve", "n80-11x11", "--json"]
            report("14 sites, nothing compiled yet", [timed(small, cache)])
            cold = [timed(first, folder / f"cold-{run}") for run in range(3)]
            report("`n80-11x11`, nothing compiled yet", cold)
        out = [*small, "--out", str(folder / "run"), "--overwrite"]
        timed(out, cache)
        report("14 sites", [timed(small, cache) for _ in runs])
        report("14 sites with `--out`", [timed(out, cache) for _ in runs])


if __name__ == "__main__":
    main()

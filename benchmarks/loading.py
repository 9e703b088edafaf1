"""Time to load a wind map of a million rows, and one and ten years of 10-minute records.

Run with ``python -m benchmarks.loading``.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wflo
from benchmarks.machine import describe

RECORDS_PER_YEAR = 52_560
CASE = """\
turbines: {diameter_m: 120, hub_height_m: 100, curve: {coefficient: 2, ct: 0.8}}
wind: {file: series.csv}
"""
_LOAD = (
    "import resource, sys, wflo; wflo.load(sys.argv[1]); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)
# The format of a number, the separator and the decimal mark.
FORMS = {
    "Commas, 2 decimals": (".2f", ",", "."),
    "Commas, 12 decimals": (".12f", ",", "."),
    "Semicolons, decimal commas": (".2f", ";", ","),
}


def series_text(records: int, form: str) -> str:
    """A mast's records with five columns, and one gap in a hundred."""
    spec, separator, decimal = FORMS[form]
    rng = np.random.default_rng(0)
    times = np.datetime64("2010-01-01T00:00") + np.arange(records) * np.timedelta64(10, "m")
    speeds = np.where(rng.random(records) < 0.01, -999, 9 * rng.weibull(2.2, records))
    columns = times.astype(str).tolist(), speeds.tolist(), rng.uniform(0, 360, records).tolist()
    rows = (f"{t},{u:{spec}},{d:{spec}},0.08,1.22\n" for t, u, d in zip(*columns, strict=True))
    return ("Time,WS,WD,TI,RHO\n" + "".join(rows)).replace(",", separator).replace(".", decimal)


def load_seconds(text: str, repeats: int) -> float:
    """The median time of `wflo.load`."""
    load, seconds = wflo.load, []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "series.csv").write_text(text)
        Path(folder, "case.yaml").write_text(CASE)
        for _ in range(repeats):
            start = time.perf_counter()
            load(Path(folder, "case.yaml"))
            seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def write_map(folder: Path, side: int, form: str) -> None:
    """About `side` squared rows of wind, 25 m apart, and a case with 4 square km of them."""
    rng = np.random.default_rng(0)
    with (folder / form).open("w") as file:
        if form.endswith(".wrg"):
            file.write(f"{side} {side} 0 0 25\n")
            winds = [
                "".join(f"{83:4}{a:4}{210:5}" for a in rng.integers(60, 99, 12)) for _ in range(97)
            ]
            for n in range(side * side):
                place = f"{'GridPoint':10}{25 * (n % side):10.1f}{25 * (n // side):10.1f}"
                file.write(f"{place}{0:8}100.0 8.00 2.100{400:15.1f} 12{winds[n % 97]}\n")
        else:
            file.write("x_m,y_m,direction_deg,probability,scale_ms,shape\n")
            across = round(side / 12**0.5)
            for n, a in enumerate(rng.uniform(6, 10, 12 * across**2).tolist()):
                place = f"{25 * (n // 12 % across)},{25 * (n // 12 // across)}"
                file.write(f"{place},{30 * (n % 12)},0.0833,{a:.3f},2.1\n")
    land = "site: {boundary: [[100, 100], [2100, 100], [2100, 2100], [100, 2100]]}\n"
    (folder / "case.yaml").write_text(CASE.replace("series.csv", form) + land)


def map_cost(side: int, form: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a new process that loads a wind map."""
    with tempfile.TemporaryDirectory() as folder:
        write_map(Path(folder), side, form)
        start = time.perf_counter()
        command = [sys.executable, "-c", _LOAD, str(Path(folder, "case.yaml"))]
        peak_kb = float(subprocess.run(command, check=True, capture_output=True).stdout)
        return time.perf_counter() - start, peak_kb / 1000


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the rows, once")
    parser.add_argument("--maps", action="store_true", help="only the wind maps")
    given = parser.parse_args()
    records, repeats, side = (
        (RECORDS_PER_YEAR // 10, 1, 316) if given.quick else (RECORDS_PER_YEAR, 3, 1000)
    )
    print(f"{describe()}\n\n| Map of {side**2:,} rows | Time | Peak memory |\n|---|--:|--:|")
    for form in ("map.wrg", "map.csv"):
        print("| {} | {:.1f} s | {:.0f} MB |".format(form, *map_cost(side, form)))
    if given.maps:
        return
    print(f"\n| Series, median of {repeats} | {records:,} records | {10 * records:,} records |")
    print("|---|--:|--:|")
    for form in FORMS:
        short, long = (load_seconds(series_text(n, form), repeats) for n in (records, 10 * records))
        print(f"| {form} | {short:.2f} s | {long:.2f} s |")


if __name__ == "__main__":
    main()

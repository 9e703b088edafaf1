"""Time to load a case whose wind is one year, and ten years, of 10-minute records.

Run with ``python -m benchmarks.loading``.
"""

import argparse
import statistics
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


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the records, once")
    records, repeats = (
        (RECORDS_PER_YEAR // 10, 1) if parser.parse_args().quick else (RECORDS_PER_YEAR, 3)
    )
    print(f"{describe()}; medians of {repeats}\n")
    print(f"| File | {records:,} records | {10 * records:,} records | Ratio |\n|---|--:|--:|--:|")
    for form in FORMS:
        short, long = (load_seconds(series_text(n, form), repeats) for n in (records, 10 * records))
        print(f"| {form} | {short:.2f} s | {long:.2f} s | {long / short:.1f} |")


if __name__ == "__main__":
    main()

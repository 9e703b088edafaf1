"""What a certificate costs: the solve's slow-down, the file's size, and the time to verify it.

python -m benchmarks.certificates [--time-limit S] [--threads N] [--no-plain] [INSTANCE ...]

A solve that ends in a proof is compared by its time, and one that reaches the limit by its gap.
"""

import argparse
import tempfile
import time
from pathlib import Path

import wflo
from wflo.studies.bench.sets import variant
from wflo.verify.folder import verify_folder

INSTANCES = ("mosetti-a", "n80-11x11", "n80-13x13", "mosetti-c", "hornsrev-285")


def main() -> None:
    """Print a row for each instance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--no-plain", action="store_true", help="skip the solve without one")
    given = parser.parse_args()
    options = {"time_limit": given.time_limit, "threads": given.threads}
    wflo.solve(variant("n80-11x11"), time_limit=1)  # Loads the kernels that all solves share.
    print("| Instance | Plain solve | With a certificate | MB | Verified to | Seconds to verify |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in given.instances:
        cells = [f"`{name}`", *["-"] * given.no_plain]
        with tempfile.TemporaryDirectory() as scratch:
            for certificate in (False, True)[given.no_plain :]:
                folder, started = Path(scratch, str(certificate)), time.monotonic()
                result = wflo.solve(
                    variant(name), checkpoint=folder, certificate=certificate, **options
                )
                gap = "proven" if result.status == "optimal" else f"{result.gap or 0:.3%}"
                cells.append(f"{time.monotonic() - started:.1f} s, {gap}")
            size, verdict = (folder / "certificate.npz").stat().st_size, verify_folder(folder)
        within = verdict.reason
        if verdict.verified and verdict.verified_bound and verdict.claimed_bound:
            within = f"{abs(verdict.verified_bound / verdict.claimed_bound - 1):.0e}"
        cells += [f"{size / 1e6:.2f}", str(within), f"{verdict.seconds:.1f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

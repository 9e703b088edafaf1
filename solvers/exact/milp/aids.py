"""What CP-SAT does for other methods."""

from wflo.models.formulations.layout_program import fits
from wflo.solvers.exact.milp.counts import decide
from wflo.solvers.exact.milp.cpsat import CpSat
from wflo.solvers.exact.milp.neighbourhoods import Neighbourhoods
from wflo.solvers.runtime.run import Run


def decide_counts(run: Run, seconds: float) -> None:
    """See `decide`. Nothing is done if the spacing rule is too large to be written as rows."""
    if fits(run.tables):
        decide(run, CpSat, seconds, run.should_stop)


def improve_neighbourhoods(run: Run, seconds: float) -> bool:
    """Solve neighbourhoods of the incumbent. Returns whether the layout improved."""
    run.phase = "CP-SAT: neighbourhoods"
    return Neighbourhoods(run, CpSat).improve(run.until(seconds))

"""The exact methods that use our own tree."""

from wflo.solvers.run import Run
from wflo.solvers.tree.classic import Classic
from wflo.solvers.tree.driver import Tree


def bnb_classic(run: Run) -> None:
    """The poster's bound and branching alone."""
    run.phase = "branching"
    tree = run.tree or Tree(run, Classic(run.tables))
    tree.search(run.should_stop, run.options.threads)


auto = bnb = bnb_classic

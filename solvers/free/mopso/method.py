"""``mopso``: the best layout of five runs of the particle swarm, as many as the paper merges."""

from wflo.solvers.free.mopso.swarm import Settings, Swarm, budget_of
from wflo.solvers.free.placement import layout_of
from wflo.solvers.runtime.run import Run

RUNS = 5


def mopso(run: Run) -> None:
    """Fly one swarm after another on one thread, and offer each new leader."""
    settings, offered = Settings(), None
    for index in range(RUNS):
        budget = budget_of(run, settings, index)
        if budget <= 0 or run.should_stop():
            break
        run.phase = f"swarm {index + 1} of {RUNS}"
        swarm = Swarm(run, settings, run.rng(index))
        for _ in swarm.fly(budget, run.should_stop):
            if swarm.leader and (offered is None or swarm.leader.merit > offered.merit):
                offered = swarm.leader
                run.offer_layout(layout_of(run.problem, offered.placed))
    if offered is None:
        run.notes.append("the swarm found no layout that keeps the rules; one may still exist")

"""`load`: a problem from a built-in name or a file."""

from pathlib import Path

from wflo.instances.builtin import instances
from wflo.models.errors import unknown
from wflo.models.problem import Problem


def load(case: str | Path) -> Problem:
    """The built-in instance of this name."""
    if str(case) not in instances():
        raise unknown("instance", case, instances())
    return instances()[str(case)].build()

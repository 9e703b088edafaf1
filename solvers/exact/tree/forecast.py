"""How long a tree would take, from a sample of its nodes."""

import math
from collections.abc import Callable

import numpy as np

from wflo.models.checks import Floats
from wflo.solvers.exact.tree.nodes import Branching, Nodes, join, pick
from wflo.solvers.runtime import clock

_WIDTH = 40


def forecast(
    branching: Branching, nodes: Nodes, cutoff: Floats, most: float, stop: Callable[[], bool]
) -> float:
    """About the seconds that one thread needs; infinite if that passes `most`, or if stopped.

    Go down level by level, and keep a random few of each level's nodes. Each of those stands for
    the ones left out too (Rubinstein's stochastic enumeration). It tends to guess low.
    """
    rng, weight, seconds = np.random.default_rng(0), 1.0, 0.0
    while len(nodes.bound):
        kept = rng.permutation(len(nodes.bound))[:_WIDTH]
        weight *= len(nodes.bound) / len(kept)
        children, times = [], []
        for row in kept:
            started = clock.now()
            children.append(branching.expand(pick(nodes, slice(row, row + 1)), cutoff, 1).open)
            times.append(clock.now() - started)
            if stop():
                return math.inf
        # A pause of the thread, or setting up, must not count a thousandfold.
        seconds += weight * float(np.minimum(times, 10 * np.median(times)).sum())
        if seconds > most:
            return math.inf
        nodes = join(children)
    return seconds

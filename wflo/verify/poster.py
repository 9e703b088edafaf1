"""The bound and the branching of Kalagnanam, Dilkina and Treinish's poster."""

import numpy as np

from wflo.verify.losses import OwnLosses
from wflo.verify.nodes import Subproblem


def poster_children(
    losses: OwnLosses, node: Subproblem, threshold: float
) -> tuple[float, list[Subproblem]]:
    """Like `RegionCheck.children`, for a node of one group. Takes or leaves the best free site.

    OwnLosses never fall as weights are added. So a newcomer scores at most what it would behind the
    placed turbines alone, and a placed one also feels the lightest free sites in each class.
    """
    placed, (free, wanted) = node.placed, node.groups[0]
    everyone = np.concatenate([placed, free])
    q = losses.weights_on(everyone, placed).sum(axis=1)
    lightest = np.partition(losses.weights_on(placed, free), wanted - 1, axis=1)[:, :wanted]
    q[: len(placed)] += lightest.sum(axis=1)
    own, new = np.split(losses.scores(everyone, q), [len(placed)])
    order = np.argsort(-new)
    best = new[order[:wanted]]
    bounds = own.sum() + best[:-1].sum() + np.minimum(new[order], best[-1])
    left = free[order[bounds > threshold]]
    taken = Subproblem(np.append(placed, left[:1]), ((left[1:], wanted - 1),), node.owners)
    children = [node._replace(groups=((left[1:], wanted),)), taken]
    return float(bounds[0]), children if len(left) else []

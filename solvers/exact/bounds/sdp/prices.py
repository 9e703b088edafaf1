"""From prices on the factors' features to a quadratic below their loss."""

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry
from wflo.solvers.exact.bounds.sdp.factors import Factors
from wflo.solvers.exact.bounds.sdp.mixtures import Scratch
from wflo.solvers.exact.bounds.sdp.oracle import cheapest


@entry
def balance_prices(factors: Factors, price: np.ndarray, work: Scratch) -> None:
    """Price each target so that its factor's least is the same with it and without it.

    What other prices claim too much is then charged to the layouts that hold the target, not to
    all. Where few candidates are taken, that is most of an early bound's error.
    """
    for f in range(len(factors.head)):
        at, decisive = factors.first[f], 10 * factors.size[factors.first[f]]
        for k in range(factors.first[f + 1] - at):
            work.price[k], decisive = price[at + k], decisive + abs(price[at + k])
        gap = decisive
        for sign in range(1, -2 if factors.head[f] else 0, -2):
            work.price[0] = sign * decisive
            gap += sign * cheapest(factors, f, work.price, work.oracle)[0]
        price[at] = gap


@entry
def priced_minorant(factors: Factors, price: np.ndarray, costs: Floats, work: Scratch) -> float:
    """Add the prices to `costs` by moment, and return a constant that puts them below the loss.

    For any prices, a factor's loss is at least its prices plus the oracle's least value. The
    oracle rounds to single precision once per feature, on sums no larger than its loss and prices.
    """
    total = 0.0
    for f in range(len(factors.head)):
        at, features = factors.first[f], factors.first[f + 1] - factors.first[f]
        size, deficit = factors.remainder[f, (1 << factors.head[f]) - 1], factors.curve[f, 4] ** 0.5
        for power in range(4):
            size += 2 * abs(factors.curve[f, power]) * deficit ** (power + 1)
        for k in range(features):
            costs[factors.moment[at + k]] += price[at + k]
            work.price[k], size = price[at + k], size + abs(price[at + k])
        total += cheapest(factors, f, work.price, work.oracle)[0] - 6e-8 * (features + 8) * size
    return total

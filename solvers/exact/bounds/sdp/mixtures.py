"""Each factor's step of the ADMM: a mixture of local layouts whose features are near the moments.

Nothing here needs to be exact. Any prices give a valid bound, and this only finds good ones.
"""

from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.solvers.exact.bounds.sdp.factors import MAX_FEATURES, Factors
from wflo.solvers.exact.bounds.sdp.oracle import Oracle, cheapest, new_oracle
from wflo.solvers.exact.lanes import bit_count, lowest_bit

_EXCHANGES = 8


class Mixtures(NamedTuple):
    """By feature: its `price`, and its `mean` under the mixture.

    By factor: the mixture's `length` in local layouts, and each one's `bits`, `loss`, `share`.
    """

    price: np.ndarray
    mean: np.ndarray
    length: Ints
    bits: Ints
    loss: np.ndarray
    share: np.ndarray


class Scratch(NamedTuple):
    """The prices that the penalty implies, and each local layout's slope and starting share."""

    oracle: Oracle
    price: np.ndarray
    slope: Floats
    moved: Floats


def new_mixtures(factors: Factors, room: int) -> Mixtures:
    """Mixtures of up to `room` local layouts, which start as the empty layout."""
    count = len(factors.head)
    loss, share = np.zeros((2, count, room), np.float32)
    share[:, 0] = 1
    price, mean = np.zeros((2, len(factors.moment)), np.float32)
    return Mixtures(
        price, mean, np.ones(count, np.int64), np.zeros((count, room, 2), np.int64), loss, share
    )


def new_scratch(room: int) -> Scratch:
    """One thread's scratch."""
    return Scratch(new_oracle(), np.zeros(MAX_FEATURES, np.float32), np.zeros(room), np.zeros(room))


@entry
def update_mixtures(
    factors: Factors,
    mix: Mixtures,
    penalty: np.ndarray,
    moments: np.ndarray,
    pull: np.ndarray,
    work: Scratch,
) -> None:
    """Update the prices for the new `moments`, improve the mixtures, and add up their `pull`.

    A mixture minimises ``loss - price . mean + penalty/2 |mean - moments|^2``, by one call of the
    oracle and a few exchanges of share between its worst and its best local layout.
    """
    for f in range(len(factors.head)):
        at, features, rho = factors.first[f], factors.first[f + 1] - factors.first[f], penalty[f]
        for k in range(features):
            excess = rho * (mix.mean[at + k] - moments[factors.moment[at + k]])
            mix.price[at + k] -= excess
            work.price[k] = mix.price[at + k] - excess
        value, low, high = cheapest(factors, f, work.price, work.oracle)
        _admit(mix, f, at, low, high, value + _price_of(low, high, work.price))
        _exchange(mix, f, rho, work)
        _settle(mix, f, at, work)
        for k in range(features):
            pull[factors.moment[at + k]] += rho * mix.mean[at + k] - mix.price[at + k]


@inner_inline
def _price_of(low: int, high: int, price: np.ndarray) -> float:
    total = np.float32(0)
    while low:
        total, low = total + price[np.uint64(lowest_bit(low))], low & (low - 1)
    while high:
        total, high = total + price[np.uint64(64 + lowest_bit(high))], high & (high - 1)
    return float(total)


@inner_inline
def _shift(mean: np.ndarray, at: int, low: int, high: int, amount: float) -> None:
    while low:
        mean[np.uint64(at + lowest_bit(low))] += np.float32(amount)
        low &= low - 1
    while high:
        mean[np.uint64(at + 64 + lowest_bit(high))] += np.float32(amount)
        high &= high - 1


@inner_inline
def _admit(mix: Mixtures, f: int, at: int, low: int, high: int, loss: float) -> None:
    """Add a local layout with no share or, if there is no room, in place of the smallest."""
    v, smallest = mix.length[f], 0
    for other in range(v):
        if mix.bits[f, other, 0] == low and mix.bits[f, other, 1] == high:
            return
        if mix.share[f, other] < mix.share[f, smallest]:
            smallest = other
    if v == mix.share.shape[1]:
        v = smallest
        _shift(mix.mean, at, mix.bits[f, v, 0], mix.bits[f, v, 1], -mix.share[f, v])
        _shift(mix.mean, at, low, high, mix.share[f, v])
    else:
        mix.length[f], mix.share[f, v] = v + 1, 0
    mix.bits[f, v, 0], mix.bits[f, v, 1], mix.loss[f, v] = low, high, loss


@inner_inline
def _exchange(mix: Mixtures, f: int, rho: float, work: Scratch) -> None:
    bits, share, slope = mix.bits[f], mix.share[f], work.slope
    for v in range(mix.length[f]):
        slope[v], work.moved[v] = mix.loss[f, v] - _price_of(bits[v, 0], bits[v, 1], work.price), 0
    for _ in range(_EXCHANGES):
        to, away, low, high = 0, 0, np.inf, -np.inf
        for v in range(mix.length[f]):
            to, low = (v, slope[v]) if slope[v] < low else (to, low)
            held = slope[v] if share[v] > 0 else -np.inf
            away, high = (v, held) if held > high else (away, high)
        if high - low <= 1e-5 * rho:
            break
        t0, t1, a0, a1 = bits[to, 0], bits[to, 1], bits[away, 0], bits[away, 1]
        distance = bit_count(t0 ^ a0) + bit_count(t1 ^ a1)
        amount = np.float32(min(share[away], (high - low) / (rho * distance)))
        share[to], share[away] = share[to] + amount, share[away] - amount
        work.moved[to], work.moved[away] = work.moved[to] + amount, work.moved[away] - amount
        for v in range(mix.length[f]):
            gained = bit_count(bits[v, 0] & t0) + bit_count(bits[v, 1] & t1)
            lost = bit_count(bits[v, 0] & a0) + bit_count(bits[v, 1] & a1)
            slope[v] += rho * amount * (gained - lost)


@inner_inline
def _settle(mix: Mixtures, f: int, at: int, work: Scratch) -> None:
    """Bring the means up to date, and drop the local layouts that have no share left."""
    kept = 0
    for v in range(mix.length[f]):
        low, high = mix.bits[f, v, 0], mix.bits[f, v, 1]
        if work.moved[v] != 0:
            _shift(mix.mean, at, low, high, work.moved[v])
        mix.bits[f, kept, 0], mix.bits[f, kept, 1] = low, high
        mix.loss[f, kept], mix.share[f, kept] = mix.loss[f, v], mix.share[f, v]
        kept += mix.share[f, v] > 0
    mix.length[f] = kept


@entry
def priced_minorant(factors: Factors, price: np.ndarray, costs: Floats, work: Scratch) -> float:
    """Add the prices to `costs` by moment, and return a constant that puts them below the loss.

    For any prices, a factor's loss is at least its prices plus the oracle's least value. The
    oracle rounds to single precision once per feature, on sums no larger than its loss and prices.
    """
    total = 0.0
    for f in range(len(factors.head)):
        at, features = factors.first[f], factors.first[f + 1] - factors.first[f]
        size = 3.0 * factors.slope[f] + factors.remainder[f, (1 << factors.head[f]) - 1]
        for k in range(features):
            costs[factors.moment[at + k]] += price[at + k]
            work.price[k], size = price[at + k], size + abs(price[at + k])
        total += cheapest(factors, f, work.price, work.oracle)[0] - 6e-8 * (features + 8) * size
    return total


@entry
def restate_means(factors: Factors, mix: Mixtures) -> None:
    """Make mixtures from elsewhere whole: no feature that their factor lacks, and their means."""
    for f in range(len(factors.head)):
        at, features = factors.first[f], factors.first[f + 1] - factors.first[f]
        total = 1e-30
        for v in range(mix.length[f]):
            mix.share[f, v] = max(mix.share[f, v], 1e-9)
            total += mix.share[f, v]
        for v in range(mix.length[f]):
            for word in range(2):
                kept = min(max(features - 64 * word, 0), 64)
                mix.bits[f, v, word] &= -1 if kept == 64 else (1 << kept) - 1
            mix.share[f, v] /= total
            _shift(mix.mean, at, mix.bits[f, v, 0], mix.bits[f, v, 1], mix.share[f, v])

"""Each factor's step of the ADMM: a mixture of local layouts whose features are near the moments.

Nothing here needs to be exact. Any prices give a valid bound, and this only finds good ones.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from wflo.models.jit import entry, inner_inline
from wflo.solvers.exact.bounds.sdp.factors import MAX_FEATURES, Factors
from wflo.solvers.exact.bounds.sdp.oracle import Oracle, cheapest, new_oracle
from wflo.solvers.exact.lanes import (
    LANES,
    choose,
    fused,
    least,
    load,
    lowest_bit,
    mask_below,
    splat,
    store,
    vectors,
)

_EXCHANGES = 6
_UNUSED_TURN = 4
"""A factor whose target the relaxation does not take rests in all but one of so many passes."""

_THREAD = threading.local()
_NEVER = np.float32(1e30)


class Mixtures(NamedTuple):
    """A factor mixes 16 local layouts, one to a lane. Each has a `loss` and a `share`.

    By feature: its `price`, its `mean` under the mixture, and a bit per layout that `holds` it.
    """

    price: np.ndarray
    mean: np.ndarray
    holds: np.ndarray
    loss: np.ndarray
    share: np.ndarray


class Pass(NamedTuple):
    """A pass's `penalty` by feature, and the `weight` of its prices in their running mean."""

    penalty: np.ndarray
    mean_price: np.ndarray
    weight: np.float32
    number: int


class Scratch(NamedTuple):
    """By feature: the price that the penalty implies, and `Mixtures.holds` as a vector."""

    oracle: Oracle
    price: np.ndarray
    holds: np.ndarray
    sums: np.ndarray


def new_mixtures(factors: Factors) -> Mixtures:
    """Mixtures of the empty layout alone."""
    loss, share = np.zeros((2, len(factors.head) * LANES), np.float32)
    share[::LANES] = 1
    price, mean = factors.guess.copy(), np.zeros_like(factors.guess)
    return Mixtures(price, mean, np.zeros(len(price), np.uint16), loss, share)


def new_scratch() -> Scratch:
    """This thread's scratch."""
    if not hasattr(_THREAD, "scratch"):
        price = np.zeros(MAX_FEATURES, np.float32)
        _THREAD.scratch = Scratch(new_oracle(), price, vectors(MAX_FEATURES), vectors(4))
    return _THREAD.scratch


@entry
def update_mixtures(
    factors: Factors,
    span: tuple[int, int],
    mix: Mixtures,
    settings: Pass,
    moments: np.ndarray,
    pull: np.ndarray,
    work: Scratch,
) -> None:
    """Update a `span` of factors' prices for the new `moments`, and add up their `pull`.

    A mixture minimises ``loss - price . mean + penalty/2 . (mean - moments)^2``, by one call of the
    oracle and a few exchanges of share between its worst and its best local layout.
    """
    penalty, mean_price, weight, number = settings
    for f in range(*span):
        at, features = (
            np.uint64(factors.first[f]),
            np.uint64(factors.first[f + 1] - factors.first[f]),
        )
        unused = moments[factors.moment[at]] == 0 and mix.mean[at] < 1e-4
        if unused and (f + number) % _UNUSED_TURN:
            for k in range(at, at + features):
                mean_price[k] += weight * (mix.price[k] - mean_price[k])
                pull[factors.moment[k]] += penalty[k] * moments[factors.moment[k]] - mix.price[k]
            continue
        slope = load(mix.loss, f)
        for k in range(features):
            excess = penalty[at + k] * (mix.mean[at + k] - moments[factors.moment[at + k]])
            mix.price[at + k] -= excess
            mean_price[at + k] += weight * (mix.price[at + k] - mean_price[at + k])
            work.price[k] = mix.price[at + k] - excess
            slope = slope - choose(mix.holds[at + k], splat(work.price[k]), splat(0.0))
        value, low, high = cheapest(factors, f, work.price, work.oracle)
        idle = choose(mask_below(splat(0.0), load(mix.share, f)), splat(_NEVER), splat(0.0) - slope)
        lane, loss = _least_lane(idle), np.float32(value)
        for k in range(features):
            held = (low if k < 64 else high) >> np.int64(k & np.uint64(63)) & 1
            mix.holds[at + k] = mix.holds[at + k] & ~(1 << lane) | held << lane
            store(work.holds, k, choose(mix.holds[at + k], splat(1.0), splat(0.0)))
            loss += np.float32(held) * work.price[k]
        mix.loss[f * LANES + lane] = loss
        _exchange(mix, f, choose(1 << lane, splat(value), slope), penalty, at, features, work)
        _sum_shares(mix.share, f, work.sums)
        for k in range(features):
            bits, sums = np.uint64(mix.holds[at + k]), work.sums
            mean = sums[_nibble(bits, 0)] + sums[_nibble(bits, 1)]
            mix.mean[at + k] = mean = mean + (sums[_nibble(bits, 2)] + sums[_nibble(bits, 3)])
            pull[factors.moment[at + k]] += penalty[at + k] * mean - mix.price[at + k]


@inner_inline
def _least_lane(values: Any) -> int:
    return lowest_bit(~mask_below(splat(least(values)), values))


@inner_inline
def _exchange(
    mix: Mixtures, f: int, slope: Any, penalty: np.ndarray, at: Any, features: Any, work: Scratch
) -> None:
    """Move share to the layouts of least `slope`, and leave a lane without any for the next."""
    share, to, lanes = load(mix.share, f), 0, np.uint64(LANES)
    for _ in range(_EXCHANGES):
        held = choose(mask_below(splat(0.0), share), splat(0.0) - slope, splat(_NEVER))
        to, away, gain = _least_lane(slope), _least_lane(held), -least(held) - least(slope)
        turn, bend = splat(0.0), np.float32(0)
        for k in range(features):
            move = work.holds[k * lanes + np.uint64(to)] - work.holds[k * lanes + np.uint64(away)]
            force = move * penalty[at + k]
            turn, bend = fused(load(work.holds, k), splat(force), turn), bend + move * force
        amount = min(mix.share[f * LANES + away], gain / (bend + np.float32(1e-30)))
        share = _moved(share, away, to, amount)
        store(mix.share, f, share)
        slope = fused(turn, splat(amount), slope)
    smallest = least(share)
    if smallest > 0:
        away = _least_lane(share)
        to = _least_lane(choose(1 << away, splat(_NEVER), slope))
        store(mix.share, f, _moved(share, away, to, smallest))


@inner_inline
def _moved(share: Any, away: int, to: int, amount: float) -> Any:
    share = share - choose(1 << away, splat(amount), splat(0.0))
    return share + choose(1 << to, splat(amount), splat(0.0))


@inner_inline
def _sum_shares(share: np.ndarray, f: int, sums: np.ndarray) -> None:
    """For each four lanes, the total share of every subset of them."""
    for four in range(4):
        first, total = f * LANES + 4 * four, splat(0.0)
        for bit, subsets in enumerate((0xAAAA, 0xCCCC, 0xF0F0, 0xFF00)):
            total = total + choose(subsets, splat(share[first + bit]), splat(0.0))
        store(sums, four, total)


@inner_inline
def _nibble(bits: Any, four: int) -> Any:
    return np.uint64(LANES * four) + (bits >> np.uint64(4 * four) & np.uint64(15))

"""A set of candidates whose score and sums are kept up to date as members come and go.

Scoring one change visits only the wakes between that candidate and the members.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflo.models.checks import Floats, Ints
from wflo.models.jit import constant, entry, inner, inner_inline
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.rules import Rules
from wflo.models.tables.weights import Weights

JOIN, LEAVE = constant(1), constant(-1)

_SUMS = np.dtype([("count", "i8"), ("owners", "i8"), ("score", "f8"), ("spent", "f8")])
_BURST = 8
_ALMOST_ONE = np.float32(1 - 2**-24)
_HALF = np.uint64(32)


class Farm(NamedTuple):
    """The first ``sums.count`` of `members` stand, and no two of them conflict.

    `blocked` counts the members that each candidate is or conflicts with. For a member, `q` holds
    its sum of weights in each flow class, and `power` its power there. `listed` is work space.
    """

    sums: Any
    members: Ints
    blocked: NDArray[np.uint8]
    q: Floats
    power: Floats
    owner_use: Ints
    row_sum: Floats
    listed: NDArray[np.uint64]


def record(fields: np.dtype) -> Any:
    """Named numbers, all zero, that kernels can change in place."""
    return np.zeros(1, fields).view(np.recarray)[0]


def empty_farm(tables: Tables) -> Farm:
    """A farm without members."""
    size, flows = len(tables.candidates), tables.wakes.response.power.shape[1]
    return Farm(
        sums=record(_SUMS),
        members=np.zeros(size, np.int64),
        blocked=np.zeros(size, np.uint8),
        q=np.zeros((size, flows)),
        power=np.zeros((size, flows)),
        owner_use=np.zeros(len(tables.rules.owner_fee), np.int64),
        row_sum=np.zeros(len(tables.rules.rows)),
        listed=np.zeros(size * flows + _BURST, np.uint64),
    )


def members_of(farm: Farm) -> Ints:
    """A copy of the members."""
    return farm.members[: farm.sums.count].copy()


@inner
def gain(wakes: Wakes, farm: Farm, j: int) -> float:
    """The score that candidate `j`, which is not blocked, would add."""
    weights, curves = wakes.weights, wakes.response.power
    total = _receive(wakes, farm, j)
    for index in range(_list_entries(weights, farm, j * weights.size, 1)):
        k, e = farm.listed[index] >> _HALF, np.uint32(farm.listed[index])
        flow, kind = weights.flow[e], np.uint64(wakes.kind[k])
        waked = _power_at(curves, kind, flow, farm.q[k, flow] + weights.weight[e])
        total += waked - farm.power[k, flow]
    return total


@entry
def add(wakes: Wakes, rules: Rules, farm: Farm, j: int) -> None:
    """Let candidate `j`, which is not blocked, stand."""
    _receive(wakes, farm, j)
    switch(wakes, rules, farm, j, JOIN)


@entry
def remove(wakes: Wakes, rules: Rules, farm: Farm, j: int) -> None:
    """Take member `j` away. The last member takes its slot."""
    switch(wakes, rules, farm, j, LEAVE)


@entry
def load(wakes: Wakes, rules: Rules, farm: Farm, chosen: Ints) -> None:
    """Replace the members by candidates that do not conflict, and forget all rounding errors."""
    while farm.sums.count:
        account(rules, farm, farm.members[farm.sums.count - 1], LEAVE)
    farm.sums.score = farm.sums.spent = 0.0
    for index in range(len(chosen)):
        add(wakes, rules, farm, chosen[index])


@entry
def fill_gains(wakes: Wakes, farm: Farm, candidates: Ints, gains: Floats) -> None:
    """Work out the `gain` of each of these candidates."""
    for index in range(len(candidates)):
        gains[index] = gain(wakes, farm, candidates[index])


@inner
def switch(wakes: Wakes, rules: Rules, farm: Farm, j: int, sign: int) -> None:
    """Let `j` `LEAVE`, or `JOIN` the members that its rows were worked out for.

    They are so after its `gain`, or its removal, as long as no other member has come or gone.
    """
    weights, change = wakes.weights, -sign * wakes.charge[j]
    account(rules, farm, j, sign)
    for flow in range(farm.power.shape[1]):
        change += sign * farm.power[j, flow]
    for index in range(_list_entries(weights, farm, j * weights.size, 1)):
        k, e = farm.listed[index] >> _HALF, np.uint32(farm.listed[index])
        flow, kind = weights.flow[e], np.uint64(wakes.kind[k])
        q = farm.q[k, flow] + sign * weights.weight[e]
        power = _power_at(wakes.response.power, kind, flow, q)
        change += power - farm.power[k, flow]
        farm.q[k, flow], farm.power[k, flow] = q, power
    farm.sums.score += change


@inner
def _receive(wakes: Wakes, farm: Farm, j: int) -> float:
    """Fill in the rows of `j` from the members' wakes, and return its own score."""
    weights, q, power = wakes.weights, farm.q[j], farm.power[j]
    for flow in range(len(q)):
        q[flow] = 0.0
    for index in range(_list_entries(weights, farm, j, weights.size)):
        e = np.uint32(farm.listed[index])
        q[weights.flow[e]] += weights.weight[e]
    own, kind = -wakes.charge[j], np.uint64(wakes.kind[j])
    for flow in range(len(q)):
        power[flow] = _power_at(wakes.response.power, kind, np.uint16(flow), q[flow])
        own += power[flow]
    return own


@inner_inline
def _power_at(curves: Floats, kind: Any, flow: Any, q: float) -> float:
    """Like `response.interpolate`, with the deficit in single precision and no branches."""
    position = min(np.sqrt(np.float32(abs(q))), _ALMOST_ONE) * np.float32(curves.shape[2] - 1)
    step = np.uint32(position)
    low = curves[kind, flow, step]
    return low + (curves[kind, flow, step + np.uint32(1)] - low) * (position - np.float32(step))


@inner_inline
def _list_entries(weights: Weights, farm: Farm, base: int, stride: int) -> np.int64:
    """List the entries of pair ``base + k * stride`` for each member `k`, and return their number.

    An item has `k` in its upper half and the entry in its lower. Writing `_BURST` items whatever
    the pair's length avoids a branch that the processor cannot predict, so it can wait for many
    pairs' memory at once.
    """
    end = np.uint64(0)
    for slot in range(farm.sums.count):
        k = farm.members[slot]
        pair = np.uint64(base + k * stride)
        first = np.uint64(weights.first[pair])
        length = weights.first[pair + np.uint64(1)] - first
        item = (np.uint64(k) << _HALF) + first
        for offset in range(_BURST):
            farm.listed[end + np.uint64(offset)] = item + np.uint64(offset)
        for later in range(np.uint64(_BURST), length):
            farm.listed[end + later] = item + later
        end += length
    return np.int64(end)


@inner
def account(rules: Rules, farm: Farm, j: int, sign: int) -> None:
    """Enter `j` in the members and in the sums that the rules limit, or strike it from them."""
    if sign > 0:
        farm.members[farm.sums.count] = j
    else:
        slot = farm.sums.count - 1
        while farm.members[slot] != j:
            slot -= 1
        farm.members[slot] = farm.members[farm.sums.count - 1]
    farm.sums.count += sign
    farm.sums.spent += sign * rules.cost[j]
    blocked, conflict = farm.blocked, rules.conflict[j]
    for other in range(len(blocked)):
        blocked[other] += sign * conflict[other]
    farm.blocked[j] += sign
    for row in range(len(farm.row_sum)):
        farm.row_sum[row] += sign * rules.rows[row, j]
    owner = rules.owner[j]
    if owner >= 0:
        farm.owner_use[owner] += sign
        if farm.owner_use[owner] == (sign > 0):
            farm.sums.owners += sign
            farm.sums.spent += sign * rules.owner_fee[owner]

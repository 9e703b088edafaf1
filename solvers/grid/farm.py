"""A set of candidates whose score and sums are kept up to date as members come and go.

Scoring one change visits only the wakes between that candidate and the members.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflo.models.checks import Floats, Ints
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.response import interpolate
from wflo.models.tables.rules import Rules
from wflo.models.tables.weights import entries
from wflo.solvers.grid.compiler import entry, part

_SUMS = np.dtype([("count", "i8"), ("owners", "i8"), ("score", "f8"), ("spent", "f8")])


class Farm(NamedTuple):
    """The first ``sums.count`` of `members` stand, and no two of them conflict.

    `blocked` counts the members that each candidate is or conflicts with. For a member, `q` holds
    its sum of weights in each flow class, and `power` its power there.
    """

    sums: Any
    members: Ints
    blocked: NDArray[np.uint8]
    q: Floats
    power: Floats
    owner_use: Ints
    row_sum: Floats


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
    )


def members_of(farm: Farm) -> Ints:
    """A copy of the members."""
    return farm.members[: farm.sums.count].copy()


@entry
def gain(wakes: Wakes, farm: Farm, j: int) -> float:
    """The score that candidate `j`, which is not blocked, would add."""
    weights, curves = wakes.weights, wakes.response.power
    total = _receive(wakes, farm, j)
    for slot in range(farm.sums.count):
        k = farm.members[slot]
        for e in entries(weights, j, k):
            flow = weights.flow[e]
            waked = interpolate(curves, wakes.kind[k], flow, farm.q[k, flow] + weights.weight[e])
            total += waked - farm.power[k, flow]
    return total


@entry
def add(wakes: Wakes, rules: Rules, farm: Farm, j: int) -> None:
    """Let candidate `j`, which is not blocked, stand."""
    farm.sums.score += _receive(wakes, farm, j) + _cast(wakes, farm, j, 1.0)
    farm.members[farm.sums.count] = j
    _account(rules, farm, j, 1)


@entry
def remove(wakes: Wakes, rules: Rules, farm: Farm, j: int) -> None:
    """Take member `j` away. The last member takes its slot."""
    _account(rules, farm, j, -1)
    for slot in range(farm.sums.count):
        if farm.members[slot] == j:
            farm.members[slot] = farm.members[farm.sums.count]
    own = -wakes.charge[j]
    for flow in range(farm.power.shape[1]):
        own += farm.power[j, flow]
    farm.sums.score += _cast(wakes, farm, j, -1.0) - own


@entry
def load(wakes: Wakes, rules: Rules, farm: Farm, chosen: Ints) -> None:
    """Replace the members by candidates that do not conflict, and forget all rounding errors."""
    while farm.sums.count:
        _account(rules, farm, farm.members[farm.sums.count - 1], -1)
    farm.sums.score = farm.sums.spent = 0.0
    for index in range(len(chosen)):
        add(wakes, rules, farm, chosen[index])


@part
def _receive(wakes: Wakes, farm: Farm, j: int) -> float:
    """Fill in the rows of `j` from the members' wakes, and return its own score."""
    weights, flows = wakes.weights, farm.q.shape[1]
    for flow in range(flows):
        farm.q[j, flow] = 0.0
    for slot in range(farm.sums.count):
        for e in entries(weights, farm.members[slot], j):
            farm.q[j, weights.flow[e]] += weights.weight[e]
    own, kind = -wakes.charge[j], wakes.kind[j]
    for flow in range(flows):
        power = interpolate(wakes.response.power, kind, flow, farm.q[j, flow])
        farm.power[j, flow] = power
        own += power
    return own


@part
def _cast(wakes: Wakes, farm: Farm, j: int, sign: float) -> float:
    """Lay the wake of `j` on the members, or lift it, and return the change in their power."""
    weights, change = wakes.weights, 0.0
    for slot in range(farm.sums.count):
        k = farm.members[slot]
        for e in entries(weights, j, k):
            flow = weights.flow[e]
            q = farm.q[k, flow] + sign * weights.weight[e]
            power = interpolate(wakes.response.power, wakes.kind[k], flow, q)
            change += power - farm.power[k, flow]
            farm.q[k, flow], farm.power[k, flow] = q, power
    return change


@part
def _account(rules: Rules, farm: Farm, j: int, sign: int) -> None:
    """Enter `j` in the sums that the rules limit, or strike it from them."""
    farm.sums.count += sign
    farm.sums.spent += sign * rules.cost[j]
    for other in range(len(farm.blocked)):
        farm.blocked[other] += sign * rules.conflict[j, other]
    farm.blocked[j] += sign
    for row in range(len(farm.row_sum)):
        farm.row_sum[row] += sign * rules.rows[row, j]
    owner = rules.owner[j]
    if owner >= 0:
        farm.owner_use[owner] += sign
        if farm.owner_use[owner] == (sign > 0):
            farm.sums.owners += sign
            farm.sums.spent += sign * rules.owner_fee[owner]

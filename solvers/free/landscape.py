"""A `Field` with its land and rules, and the one compiled way in which to search it.

Every kernel that Python calls is compiled with all that it calls in turn. So lattices, descents,
hops and relief are stages of a single one.
"""

import math
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.jit import entry
from wflo.models.problem import Problem
from wflo.models.wakes.profile import Profile
from wflo.solvers.free.checks import is_feasible
from wflo.solvers.free.descent import Effort, descend
from wflo.solvers.free.field import Field, field_of, state_of
from wflo.solvers.free.hopping import Chain, hop
from wflo.solvers.free.lattices import Ground, best_lattice, ground_of
from wflo.solvers.free.placement import Placement
from wflo.solvers.free.rules import RuleSet
from wflo.solvers.free.strain import Work, relieve, work_of


class Climb(NamedTuple):
    """What to do to a state, in this order. `hops` counts evaluations, and replaces the descent."""

    lattices: int = 0
    rim: int = 0
    effort: Effort = Effort(1.0, 0.0, 0)
    hops: int = 0
    temperature: float = 0.0
    relief: bool = False


class Landscape:
    """The stand-in for a placement without vacant slots, whose first `free` turbines may move."""

    def __init__(
        self,
        problem: Problem,
        rules: RuleSet,
        placed: Placement,
        free: int,
        modes: bool,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._rules, self.placed = problem, rules, placed
        self.field, self.profile = field_of(problem, placed, free, modes)
        self.ground = ground_of(problem, rules.land, self.field, rng)

    @property
    def can_move(self) -> bool:
        """Whether there is a turbine to move and land to move it on."""
        return bool(self.field.free and len(self.ground.inside) and len(self.ground.edge))

    @property
    def cost_s(self) -> float:
        """A rough cost of one evaluation, from the sizes alone so that all runs agree."""
        field, p, rules = self.field, self.profile, self._rules
        count, blocks = field.size, field.axes.shape[1] / 8
        sine = p.edge_growth + p.blur_growth + (p.edge + p.blur) / max(self.ground.radius / 2, 1)
        pair = (
            4 + 14 * min(blocks, 1 + blocks * float(sine) / 1.5) + 4 * (rules.terrain.per_link > 0)
        )
        alone = 100 + 30 * blocks * field.climate.rank**1.5 + 20 * len(rules.sound.receptors)
        return 1e-9 * (1000 + count * (alone + pair * count / 2))

    def work(self, evaluations: int) -> Work:
        """Work space for one thread, and for this many evaluations."""
        return work_of(self.field, self._rules, evaluations)

    def chain(self, z: Floats | Placement, value: float = -math.inf) -> Chain:
        """A chain that starts at a state, or at a placement of the field's turbines."""
        z = state_of(self._problem, self.field, z) if isinstance(z, Placement) else z
        return Chain(np.tile(z, (3, 1)), np.full(2, value))

    def climb(
        self, work: Work, chain: Chain, plan: Climb, seed: int = 0, widening: float = 1.0
    ) -> None:
        """Change the chain's current state, perhaps under widened wakes."""
        profile = self.profile if widening == 1 else self.profile.widened(widening)
        _climb(self.field, profile, self._rules, self.ground, work, chain, plan, seed)

    def feasible(self, work: Work, chain: Chain) -> Placement | None:
        """The current state without its small violations, if that keeps every rule."""
        self.climb(work, chain, Climb(relief=True))
        field, placed, free = self.field, self.placed.clone(), slice(self.field.free)
        x, y, kind = chain.z[0].reshape(3, -1)[:, free]
        placed.x[free], placed.y[free] = field.x_m + x * field.unit_m, field.y_m + y * field.unit_m
        placed.kind[free] = field.kinds[kind.astype(int), 0]
        return placed if is_feasible(self._rules, placed) else None


@entry
def _climb(
    field: Field,
    p: Profile,
    rules: RuleSet,
    ground: Ground,
    work: Work,
    chain: Chain,
    plan: Climb,
    seed: int,
) -> None:
    np.random.seed(seed)
    z = chain.z[0]
    if plan.lattices:
        best_lattice(field, p, rules, ground, work, z, plan.rim, plan.lattices)
    if plan.hops:
        hop(field, p, rules, ground, work, chain, plan.effort, plan.temperature, plan.hops)
    elif plan.effort.steps:
        chain.values[0] = descend(field, p, rules, work, z, plan.effort, -np.inf)
    if plan.relief:
        relieve(field, rules, work, z)

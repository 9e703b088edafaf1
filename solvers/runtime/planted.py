"""A known layout, planted to catch the first prune, fixing or cut that loses it."""

from dataclasses import dataclass

from wflo.models.checks import Ints

_ROUNDING = 1e-10


class LostOptimum(AssertionError):
    """A bound has cut off the planted layout, so it is false."""


@dataclass(frozen=True, eq=False)
class Planted:
    """A feasible set of candidates and its true score. Solvers check it and never use it."""

    chosen: Ints
    score: float

    def exceeds(self, bound: float) -> bool:
        """Whether the planted score is above `bound` by more than rounding."""
        return self.score - _ROUNDING * max(abs(self.score), 1.0) > bound

    def check_ceiling(self, count: int, score: float) -> None:
        """Fail if a bound on all layouts of `count` candidates is below the planted one."""
        if count == len(self.chosen) and self.exceeds(score):
            raise LostOptimum(f"the bound {score} for {count} is below the planted {self.score}")

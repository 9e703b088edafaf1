"""Checking that a permutation of the candidates changes no rule and no bound on a score."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.wakes.superposition import deficit_of
from wflo.verify.archive import Refuted
from wflo.verify.losses import Losses

_NEARLY = 1e-7


def drift(losses: Losses, image: Ints, flows: Ints) -> float:
    """The most by which the bound of `Losses` differs between a layout and its image.

    `flows` permutes the classes. A sum of `n` deficits, each off by `e`, is off by at most `n e`.
    """
    choices, size = losses.choices, len(image)
    permutes = len(np.unique(image)) == size and len(np.unique(flows)) == len(flows)
    fee = np.append(choices.fee, -1)[choices.owner]
    rows = np.column_stack([choices.rows, choices.limits(frozenset())])[choices.binding]
    moved = rows[:, np.append(image, size)]
    squares = choices.conflict, choices.owner == choices.owner[:, None]
    if not (
        permutes
        and np.isin(image[choices.forced], choices.forced).all()
        and (fee[image] == fee).all()
        and all((square[np.ix_(image, image)] == square).all() for square in squares)
        and (moved[:, None] == rows).all(axis=2).any(axis=1).all()
        and (0 not in choices.binding or (moved[0] == rows[0]).all())
    ):
        raise Refuted("a symmetry changes the rules")
    deficits = deficit_of(losses.weights, choices.problem.wake.squares)
    wakes = abs(deficits[(image[:, None] * size + image).ravel()][:, flows] - deficits).max()
    steepest = (np.diff(losses.loss) / np.diff(losses.deficit)).max(axis=(0, 2)).sum()
    curves = {*zip(losses.curve, losses.curve[image], strict=True)}
    power = max(np.abs(losses.loss[a] - losses.loss[b, flows]).max(1).sum() for a, b in curves)
    power += np.abs(losses.gain[image] - losses.gain).max()
    if wakes > _NEARLY or power > _NEARLY * np.abs(losses.gain).max():
        raise Refuted("a symmetry changes the wakes or the power")
    return float(choices.counts[-1] * (power + steepest * wakes * choices.counts[-1]))

"""Checking that a permutation of the candidates changes no rule and no bound on a score."""

import numpy as np

from wflo.models.checks import Ints
from wflo.models.wakes.superposition import deficit_of
from wflo.verify.archive import Refuted
from wflo.verify.losses import OwnLosses

_NEARLY = 1e-7


def drift(losses: OwnLosses, image: Ints, flows: Ints) -> float:
    """The most by which the bound of `OwnLosses` differs between a layout and its image.

    `flows` permutes the classes. A sum of `n` deficits, each off by `e`, is off by at most `n e`.
    """
    choices, size = losses.choices, len(image)
    if len(np.unique(image)) < size or len(np.unique(flows)) < len(flows):
        raise Refuted("a symmetry is no permutation")
    kept = np.isin(np.arange(size), choices.forced), choices.owner, *choices.rows[choices.binding]
    conflicts_kept = (choices.conflict[np.ix_(image, image)] == choices.conflict).all()
    if not conflicts_kept or any((values[image] != values).any() for values in kept):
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

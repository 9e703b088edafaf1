"""An iterate as plain arrays, for checkpoints and for other machines."""

from collections.abc import Mapping

import numpy as np

from wflo.solvers.exact.bounds.sdp.admm import Iterate
from wflo.solvers.exact.bounds.sdp.mixtures import restate_means
from wflo.solvers.exact.bounds.sdp.model import Model

_WHOLE = ("moments", "cone", "duals", "mean_cone", "mean_price")
_BY_LAYOUT = ("bits", "loss", "share")


def pack(iterate: Iterate) -> dict[str, np.ndarray]:
    """Copies of what `unpack` needs. The iterate may be in use meanwhile."""
    arrays = {name: getattr(iterate, name).copy() for name in _WHOLE}
    arrays["crowding"] = np.array([iterate.crowding, iterate.mean_crowding])
    if mix := iterate.mixtures:
        arrays["price"], arrays["length"] = mix.price.copy(), mix.length.astype(np.int8)
        used = np.arange(mix.share.shape[1]) < arrays["length"][:, None]
        arrays |= {name: getattr(mix, name)[used] for name in _BY_LAYOUT}
    return arrays


def unpack(model: Model, arrays: Mapping[str, np.ndarray]) -> Iterate:
    """The iterate of `pack`. Raises `ValueError` or `KeyError` unless it fits the model."""
    iterate = Iterate.uniform(model, 1)
    for name in _WHOLE:
        getattr(iterate, name)[...] = _checked(arrays[name], getattr(iterate, name).shape)
    iterate.crowding, iterate.mean_crowding = np.abs(_checked(arrays["crowding"], (2,))).tolist()
    np.abs(iterate.duals, out=iterate.duals)
    if model.factors and (mix := iterate.mixtures):
        room = mix.share.shape[1]
        mix.price[:] = _checked(arrays["price"], mix.price.shape)
        mix.length[:] = np.clip(_checked(arrays["length"], mix.length.shape), 1, room)
        used = np.arange(room) < mix.length[:, None]
        for name in _BY_LAYOUT:
            getattr(mix, name)[used] = _checked(arrays[name], getattr(mix, name)[used].shape)
        restate_means(model.factors, mix)
    return iterate


def _checked(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("the multipliers belong to another model")
    return array

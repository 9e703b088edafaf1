"""Wake models. A new one is a file that defines a `WakeModel`, and an entry in `MODELS`."""

from wflo.models.wakes import bastankhah, gaussian, jensen, park2, riso, turbopark
from wflo.models.wakes.model import WakeModel

MODELS: dict[str, WakeModel] = {
    module.MODEL.name: module.MODEL
    for module in (jensen, riso, gaussian, bastankhah, turbopark, park2)
}

USUAL = {"model": jensen.MODEL.name, "rotor": "overlap"}
"""The wake of a case that names no model."""

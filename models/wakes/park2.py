"""Park2 (Rathmann and others 2018), the model of WAsP.

It is Jensen's cone with rotor overlap, as a share of the source's waked speed and with thrust at
that speed. Deficits add. The usual decay is 0.09 on land and 0.06 at sea.
"""

from wflo.models.wakes import jensen
from wflo.models.wakes.model import WakeModel

MODEL = WakeModel(
    "park2",
    "Park2, as in WAsP",
    0.09,
    jensen.deficit,
    jensen.least,
    jensen.reach,
    only_scales=lambda wake: True,
    settings=jensen.MODEL.settings,
    fixed={"superposition": "linear", "rotor": "overlap", "thrust": "local"},
    carried=True,
    cross_check={},
)

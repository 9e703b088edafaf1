"""Proven and best-known values of the built-in instances. No solver may import this module."""

from typing import NamedTuple


class Key(NamedTuple):
    """An instance under an objective, with so many `turbines` or, for None, any number."""

    instance: str
    objective: str
    turbines: int | None


class Known(NamedTuple):
    """The objective of a layout of the instance's candidates, given to `decimals` places.

    If it is `proven`, no layout of the candidates is better.
    """

    value: float
    decimals: int
    proven: bool = False

    @property
    def precision(self) -> float:
        """How far the true value may lie from the given one: a unit in the last place."""
        return 10.0**-self.decimals


_ENERGY, _COST = "energy", "cost_of_energy"

KNOWN: dict[Key, Known] = {
    Key("n80-11x11", _ENERGY, 9): Known(6572.563, 3, proven=True),
    Key("n80-12x12", _ENERGY, 10): Known(7223.734, 3, proven=True),
    Key("n80-13x13", _ENERGY, 9): Known(6819.828, 3, proven=True),
    Key("n80-13x15", _ENERGY, 9): Known(6891.945, 3, proven=True),
    Key("n80-13x17", _ENERGY, 9): Known(6954.588, 3, proven=True),
    Key("n80-13x21", _ENERGY, 9): Known(7053.559, 3, proven=True),
    Key("n80-13x25", _ENERGY, 9): Known(7131.723, 3, proven=True),
    Key("mosetti-a", _COST, None): Known(0.0015434, 7, proven=True),
    Key("mosetti-a", _ENERGY, 30): Known(14311.742, 3, proven=True),
    Key("mosetti-b", _COST, None): Known(0.0015308, 7),
    Key("mosetti-b", _ENERGY, 20): Known(9827.175, 3),
    Key("mosetti-b", _ENERGY, 39): Known(17581.174, 3),
    Key("mosetti-b", _ENERGY, 40): Known(17958.495, 3),
    Key("mosetti-c", _COST, None): Known(0.0008410, 7),
    Key("mosetti-c", _ENERGY, 39): Known(32011.298, 3),
    Key("hornsrev-285", _ENERGY, 80): Known(76383.717, 3),
    Key("hornsrev-1073", _ENERGY, 80): Known(76992.707, 3),
    Key("ridge", _ENERGY, 12): Known(8445.106, 3, proven=True),
    Key("chen-uni-4", _COST, None): Known(0.00173996, 8, proven=True),
    Key("chen-uni-5", _COST, None): Known(0.00167127, 8, proven=True),
    Key("chen-uni-6", _COST, None): Known(0.00159940, 8, proven=True),
    Key("chen-uni-4", _ENERGY, 16): Known(8093.786, 3, proven=True),
    Key("chen-uni-5", _ENERGY, 20): Known(9966.772, 3, proven=True),
    Key("chen-uni-6", _ENERGY, 24): Known(11839.758, 3, proven=True),
    Key("chen-four-4", _COST, None): Known(0.00176519, 8, proven=True),
    Key("chen-four-5", _COST, None): Known(0.00171098, 8, proven=True),
    Key("chen-four-6", _COST, None): Known(0.00171011, 8, proven=True),
    Key("chen-four-4", _ENERGY, 16): Known(7978.130, 3, proven=True),
    Key("chen-four-5", _ENERGY, 20): Known(9735.460, 3, proven=True),
    Key("chen-rose-4", _ENERGY, 37): Known(30632, 0),
    Key("chen-rose-5", _ENERGY, 39): Known(32533, 0),
    Key("chen-rose-6", _ENERGY, 40): Known(33553, 0),
}

"""The wake model that a windIO plant names."""

import re
from typing import Any

from wflo.instances.notes import Caution
from wflo.instances.readers.document import Node
from wflo.instances.readers.text import quoted
from wflo.instances.readers.windio_farm import note_unused
from wflo.instances.readers.windio_wind import resource_of, turbulence
from wflo.models.wakes import MODELS, USUAL
from wflo.models.wakes.model import WakeModel

_SUMS = {"linear": "linear", "squared": "rss"}
_DEFAULT_K_A = 0.04


def windio_wake(top: Node) -> dict[str, Any]:
    """The fields of a `Wake` that the plant's analysis settings give."""
    attributes = top.get("attributes")
    analysis = attributes and (attributes.get("analysis") or attributes.get("analyses"))
    if attributes:
        note_unused(attributes, "analysis", "analyses")
    if not analysis:
        return {}
    note_unused(
        analysis, "wind_deficit_model", "wake_model", "superposition_model", "rotor_averaging"
    )
    wake = _setting(analysis, "superposition_model", "ws_superposition", "superposition", _SUMS)
    given = analysis.get("wind_deficit_model") or analysis.get("wake_model")
    if not given or "name" not in given:
        return wake
    if (model := _named(given["name"].text())) is None:
        top.note(Caution(f"the wake model {quoted(given['name'].text())} is not available"))
        return wake
    if model.name != (name := given["name"].text()).lower():
        level = str if re.sub(r"[\W_]|deficit", "", name.lower()) in model.aliases else Caution
        top.note(level(f"the wake model {quoted(name)} is read as {model.name}"))
    if "rotor" in model.options:
        rotors = {"center": "centre", "grid": USUAL["rotor"]}
        wake["rotor"] = USUAL["rotor"]
        wake |= _setting(analysis, "rotor_averaging", "wake_averaging", "rotor", rotors)
    for key in [key for key in wake if model.fixed.get(key, wake[key]) != wake[key]]:
        top.note(Caution(f"{model.name} has {key} {model.fixed[key]}, not {wake.pop(key)}"))
    if "use_effective_ws" in given and given["use_effective_ws"].flag() and not model.carried:
        top.note(Caution(f"under {model.name}, deficits are shares of the free stream's speed"))
    note_unused(given, "wake_expansion_coefficient", "use_effective_ws")
    if expansion := given.get("wake_expansion_coefficient"):
        wake["k"] = _expansion(expansion, resource_of(top))
    return {"model": model.name} | wake


def _named(name: str) -> WakeModel | None:
    """The model with the longest of its names in this one. A year must match."""
    word = re.sub(r"[\W_]", "", name.lower())
    found = [
        (len(known), model)
        for model in MODELS.values()
        for known in (model.name, *model.aliases)
        if known in word and not re.search(rf"super{known}|{known}(?!2014|1983|2022)\d{{4}}", word)
    ]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _setting(
    analysis: Node, group: str, key: str, ours: str, known: dict[str, str]
) -> dict[str, Any]:
    node = analysis.get(group)
    if node is None or key not in node:
        return {}
    if (word := node[key].text().lower()) in known:
        return {ours: known[word]}
    node.note(Caution(f"{key} {quoted(node[key].text())} is not available"))
    return {}


def _expansion(node: Node, resource: Node) -> float:
    """``k = k_a + k_b * turbulence intensity``, with windIO's defaults."""
    given = node.numbers_at("k", "k_a", "k_b")
    k = given.get("k", given.get("k_a", _DEFAULT_K_A))
    if given.get("k_b"):
        if (intensity := turbulence(resource)) is None:
            raise node.error("k_b needs the resource's turbulence_intensity, as a fraction")
        k += given["k_b"] * intensity
        node.note(f"wake k is {k:.4g}, at the mean ambient turbulence intensity")
    return float(k)

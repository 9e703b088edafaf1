"""What a column's header means: its role, and its unit."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_LENGTH = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_LENGTH |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_SPEED = dict.fromkeys(("ms", "m/s", "mps", "ms-1", "m/sec"), 1.0) | {"mph": 0.44704}
_SPEED |= dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6)
_SPEED |= dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600)
_ANGLE = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0) | {"rad": 180 / math.pi}
_POWER = {"kw": 1.0, "w": 1e-3, "mw": 1e3}
_SHARE = {"-": 1.0, "%": 0.01, "pct": 0.01, "percent": 0.01, "‰": 0.001}
UNITS = {*_LENGTH, *_SPEED, *_ANGLE, *_POWER, *_SHARE}

# A measuring height, a boom's side and the word for a mean, as in Spd80mN or WD_100_avg.
_MAST = r"(at)?(\d+m?[nsewab]{0,2})?(avg|mean)?"
_GRID = r"(utm|pos|position|coord|coordinate|point|turbine)?"


class Role(NamedTuple):
    """The names under which a column goes, and the factor from each unit to ours."""

    pattern: str
    units: dict[str, float] | None = None


ROLES = {
    "x_m": Role(rf"{_GRID}(x|east|eastings?|xeast(ing)?|rechtswert){_GRID}|utme", _LENGTH),
    "y_m": Role(rf"{_GRID}(y|north|northings?|ynorth(ing)?|hochwert){_GRID}|utmn", _LENGTH),
    "longitude": Role("lon|long|lng|longitude|xlong", _ANGLE),
    "latitude": Role("lat|latitude|ylat", _ANGLE),
    "id": Role("(turbine|wtg|wt|site|point)?(id|name|label|no|nr|number|identifier)|turbine|wtg"),
    "type": Role("(turbine|wtg)?(type|model)"),
    "hub_height_m": Role("hub(height)?|hh", _LENGTH),
    "diameter_m": Role("(rotor)?diameter", _LENGTH),
    "cost": Role("(site)?costs?"),
    "owner": Role("(land)?owner(name|id)?"),
    "fee": Role("fees?"),
    "status": Role("status"),
    "polygon": Role("(polygon|ring|part|parcel|shape|zone|area)(id|name|no)?"),
    "direction_deg": Role(
        rf"(mean|avg)?(wd|wdir|(wind)?dir(ection)?s?){_MAST}|sector(centre|center)", _ANGLE
    ),
    "sector": Role("sectors?"),
    "speed_ms": Role(
        rf"(mean|avg)?(ws|w?spd|(wind|w)?(speeds?|vel|velocity)){_MAST}|v|wind", _SPEED
    ),
    "probability": Role(
        "(sector|rel|relative)?(p|f|prob|probability|freq|frequency)(val)?|weight|share|hours"
        "|count|occurrence",
        _SHARE,
    ),
    "scale_ms": Role("(weibull)?(a|c|scale|scalea|ascale)(parameter|factor)?", _SPEED),
    "shape": Role("(weibull)?(k|shape|shapek|kshape)(parameter|factor)?"),
    "time": Role("(date|time|datetime|timestamp)(utc|local)?"),
    "power_kw": Role("(electrical)?power(output)?|p", _POWER),
    "ct": Role("ct|thrust(coefficient|coeff|coef)?", _SHARE),
}


class Header(NamedTuple):
    """A header's letters and digits in lower case, and its unit if it names one."""

    key: str
    unit: str | None

    def fits(self, role: str) -> bool:
        """Whether this is one of the role's names."""
        return re.fullmatch(ROLES[role].pattern, self.key) is not None


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Split ``Easting [m]``, ``x_km`` or ``Wind speed (m/s)`` into name and unit."""
    text = unicodedata.normalize("NFKC", text[:200]).casefold().strip()
    brackets = r"[\[(]([^\])]*)[\])]"
    units = [inner.replace(" ", "") for inner in re.findall(brackets, text)]
    unit = next((unit for unit in units if unit in UNITS - {"-"}), None)
    text = re.sub(brackets, " ", text).strip()
    last = re.fullmatch(r"(.*?[^\W_])(?:[\s_,]+in)?[\s_,/]+(m/s|km/h|[^\s_,/]+)", text)
    # The m of "speed 100 m" belongs to the height.
    if last and last[2] in UNITS and not (last[1][-1].isdigit() and last[2] == "m"):
        text, unit = last[1], unit or last[2]
    return Header(re.sub(r"[\W_]", "", text), unit)


def is_known(text: str) -> bool:
    """Whether a cell is a name of any role."""
    header = parse_header(text)
    return any(header.fits(role) for role in ROLES)


def is_unit(text: str) -> bool:
    """Whether a cell is a unit alone, as in a second header row."""
    return text.strip("[]() ").casefold() in UNITS

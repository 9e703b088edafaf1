"""What a column's header means: its role, its unit, and the height that it names."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from wflo.instances.readers.units import CURRENCY, KNOWN, UNITS, spelling

# A measuring height, a boom's side and the word for a mean, as in Spd80mN or WD_100_avg.
_MAST = r"(at)?(\d+(m|ft)?(agl)?[nsewab]{0,2})?(avg|mean|ave|swvt|d1wvt|wvt)?"
_GRID = r"(utm\d*n?|pos|position|coord|coordinate|point|turbine)?"
_BRACKETS = r"[\[(]([^\])]*)[\])]"
# Words in brackets that are no unit and change nothing.
_REMARK = re.compile(
    r"-*|\d+[a-z]?|(utm|wgs|etrs|epsg|nad|ed|gda|osgb|gk|itm|bng|rd|sweref|lv)[\w:]*|zone|grid|local"
    r"|avg|mean|average|true|from|north|east|of|at|above|below|ground|agl|msl|hub|height|mast|net"
    r"|gross|corrected|measured|modell?ed|calculated|raw|electrical|cw|clockwise|[akcpxyf]|ct|in"
    r"|dimensionless|none|unitless|weibull|cent(re|er)|bin|sector"
)


class Role(NamedTuple):
    """The names under which a column goes, and its kind of quantity in `UNITS`."""

    pattern: str
    quantity: str | None = None


ROLES = {
    "x_m": Role(rf"{_GRID}(x|east|eastings?|xeast(ing)?|rechtswert){_GRID}|utme", "length"),
    "y_m": Role(rf"{_GRID}(y|north|northings?|ynorth(ing)?|hochwert){_GRID}|utmn", "length"),
    "longitude": Role("lon|long|lng|longitude|xlong", "angle"),
    "latitude": Role("lat|latitude|ylat", "angle"),
    "id": Role("(turbine|wtg|wt|site|point)?(id|name|label|no|nr|number|identifier)|turbine|wtg"),
    "type": Role("(turbine|wtg)?(type|model)"),
    "hub_height_m": Role("hub(height)?|hh", "length"),
    "height_m": Role("(measure(ment|d)?|sensor|ref(erence)?|receptor)?height(agl)?", "length"),
    "diameter_m": Role("(rotor)?diameter", "length"),
    "radius_m": Role("radius|buffer|setback", "length"),
    "depth_m": Role("(water|sea)?depth|bathymetry|z|elevation|altitude", "length"),
    "cost": Role("(site|foundation)?costs?"),
    "cost_per_m": Role("cost|price", "cost per length"),
    "turbines": Role("turbines(supplied)?"),
    "flag": Role(r"\w*flags?|quality|qc|valid(ity)?|availab\w+|ic(ed|ing)"),
    "limit_db": Role("(noise)?limit", "sound level"),
    "owner": Role("(land)?owner(name|id)?"),
    "fee": Role("fees?"),
    "status": Role("status"),
    "mode": Role(
        "(operating|operation|noise|sound|power)?mode|curtail(ed|ment)|yaw(angle|offset)?"
    ),
    "polygon": Role("(polygon|ring|part|parcel|shape|zone|area|plot)(id|name|no)?"),
    "direction_deg": Role(
        rf"(mean|avg)?(wd|wdir|(wind)?dir(ection)?s?){_MAST}|sector(centre|center)", "angle"
    ),
    "sector": Role("sectors?"),
    "speed_ms": Role(
        rf"(mean|avg)?(ws|w?spd|(wind|w)?(speeds?|vel|velocity)){_MAST}|v|wind", "speed"
    ),
    "u_ms": Role(r"(\d+m)?(u|ucomponent(ofwind)?|uwind|uwnd|eastwardwind)(\d+m?)?", "speed"),
    "v_ms": Role(r"(\d+m)?(v|vcomponent(ofwind)?|vwind|vwnd|northwardwind)(\d+m?)?", "speed"),
    "probability": Role(
        "(sector|rel|relative)?(p|f|prob|probability|freq|frequency)(val)?|weight|hours|duration"
        "|count|occurrence|(time)?(share|fraction|percent(age)?)?oftime|(time)?(share|fraction)"
        "|percent(age)?",
        "share",
    ),
    "scale_ms": Role("(weibull)?(a|c|scale|scalea|ascale)(parameter|factor)?", "speed"),
    "shape": Role("(weibull)?(k|shape|shapek|kshape)(parameter|factor)?"),
    "time": Role("(valid)?(date|time|datetime|timestamp)(utc|local)?"),
    "hour": Role("hour|hr"),
    "minute": Role("minute"),
    "power_kw": Role("(electrical)?power(output)?|p", "power"),
    "ct": Role("ct|thrust(coefficient|coeff|coef)?", "share"),
}


class Header(NamedTuple):
    """A header's letters and digits in lower case, and what it says beside them.

    Values are in `times` the `unit`. `unclear` is text in brackets that is not understood.
    """

    key: str
    unit: str | None = None
    times: float = 1.0
    height_m: float | None = None
    unclear: str = ""

    def fits(self, role: str) -> bool:
        """Whether this is one of the role's names. A time in per cent is a probability."""
        if self.key in ("time", "") and self.unit in ("%", "‰", "pct", "percent", "fraction"):
            return role == "probability"
        return re.fullmatch(ROLES[role].pattern, self.key) is not None

    def factor(self, role: str) -> float | None:
        """The factor to the role's unit, or None if the header names a unit of something else."""
        quantity = ROLES[role].quantity
        if quantity is None:
            return 1.0
        if self.unit is None:
            in_steps = quantity == "length" and self.height_m is not None
            return None if in_steps or re.fullmatch(r"\S+", self.unclear) else 1.0
        if role == "probability" and self.unit in UNITS["time"]:
            return 1.0  # Only the shares of the total count.
        factor = UNITS[quantity].get(self.unit)
        return None if factor is None else factor * self.times

    @property
    def scales_money(self) -> bool:
        """Whether the header says that amounts are in thousands or millions."""
        scaled = rf"\b(k|m|mn|mio\.?|t|1000) ?{CURRENCY}|{CURRENCY} ?[km]\b|thousand|million"
        return re.search(scaled, self.unclear) is not None


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Split ``Easting [m]``, ``x_km`` or ``Wind speed at 80 m (0.1 m/s)`` into its parts."""
    text = unicodedata.normalize("NFKC", text[:200]).casefold().strip()
    name, unit = _without_unit(re.sub(_BRACKETS, " ", text))
    header = Header(re.sub(r"[\W_]", "", name), unit, height_m=_height(name))
    for inner in reversed(re.findall(_BRACKETS, text)):
        header = _with_brackets(header, inner.strip())
    return header


def _without_unit(name: str) -> tuple[str, str | None]:
    """A name less a unit at its end, or before a logger's last words as in ``WS_ms_Avg``."""
    words = re.findall(r"[^\s_,/]+|/", name)
    last = len(words)
    while last > 1 and words[last - 1] in ("avg", "mean", "s", "d1", "wvt"):
        last -= 1
    for end in (len(words), last):
        for start in range(max(1, end - 3), end):
            unit, after_number = (
                spelling(" ".join(words[start:end])),
                words[start - 1][-1].isdigit(),
            )
            # In "speed 100 m W", the m belongs to the height, and the W is the side of a boom.
            if (unit in UNITS["length"] and after_number and _height(name)) or (
                len(unit) == 1 and unit not in ("m%°‰" if _height(name) else "mw%°‰")
            ):
                continue
            if unit in KNOWN and unit not in UNITS["time"]:
                kept = words[: start - (words[start - 1] == "in" and start > 1)] + words[end:]
                return " ".join(kept), unit
    return name, None


def _height(name: str) -> float | None:
    found = re.search(r"(?<![\d.])(\d+(?:\.\d+)?)[\s_]*(m|ft)?(?!\d)", name)
    if not found or not re.search(r"w[sd]|spd|speed|vel|dir|wind|^[uv]\b|^[uv][\d_]", name):
        return None
    # Without a unit, a small number counts the sensors.
    metres = float(found[1]) * UNITS["length"][found[2] or "m"]
    return metres if 0 < metres <= 1000 and (found[2] or metres >= 10) else None


def _with_brackets(header: Header, inner: str) -> Header:
    if height := re.search(r"(?<![\w.^/])(\d+(?:\.\d+)?) ?(m|ft)\b(?!\s*(/|s|per))", inner):
        header = header._replace(height_m=float(height[1]) * UNITS["length"][height[2]])
        inner = inner.replace(height[0], " ")
    times = 1.0
    if (steps := re.fullmatch(r"(0[.,]0*1|(?:1/)?10+) ?(\D.*)", inner)) and spelling(
        steps[2]
    ) in KNOWN:
        number, inner = steps[1].replace(",", "."), steps[2]
        times = 1 / float(number[2:]) if "/" in number else float(number)
    words = re.findall(r"[^\s,;@]+", inner)
    for size in range(len(words), 0, -1):
        for start in range(len(words) - size + 1):
            unit = spelling(" ".join(words[start : start + size]))
            if unit in KNOWN and (len(unit) > 1 or len(words) == 1 or unit in "m°%"):
                header = header._replace(unit=unit, times=times)
                return _with_remarks(header, words[:start] + words[start + size :])
    return _with_remarks(header, words)


def _with_remarks(header: Header, words: list[str]) -> Header:
    plain = all(_REMARK.fullmatch(word) or word == "/" for word in words)
    return header if plain else header._replace(unclear=" ".join(words))


def is_known(text: str) -> bool:
    """Whether a cell is a name of any role."""
    header = parse_header(text)
    return any(header.fits(role) for role in ROLES)


def is_unit(text: str) -> bool:
    """Whether a cell is a unit alone, as in a second header row."""
    return spelling(text) in KNOWN or text.strip("[]() ") == "-"

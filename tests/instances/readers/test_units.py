import pytest

import wflo
from tests.files import write
from wflo.instances.notes import Caution
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.tabular import read_table


@pytest.mark.parametrize(
    ("role", "header", "factor"),
    [
        *(
            ("speed_ms", f"Wind speed ({u})", 1)
            for u in ("m/s", "m s-1", "m s**-1", "m·s⁻¹", "avg")
        ),
        *(("speed_ms", f"WS [{u}]", 1 / 3.6) for u in ("km/hr", "KMPH", "km h^-1", "km per hour")),
        *(("speed_ms", name, 1 / 3.6) for name in ("speed_km_h", "speed in km/h", "WS_kmh_Avg")),
        *(
            ("speed_ms", name, 1)
            for name in ("Spd_80m_W", "speed 100 m", "WS (100 m)", "WS_ms_S_WVT")
        ),
        ("speed_ms", "Speed (ft/s)", 0.3048),
        ("speed_ms", "Speed (miles per hour)", 0.44704),
        ("speed_ms", "Speed (kn)", 1852 / 3600),
        ("speed_ms", "Speed (0.1 m/s)", 0.1),
        ("speed_ms", "Speed (cm/s at 10 m)", 0.01),
        ("direction_deg", "Dir (radians)", 57.29578),
        ("direction_deg", "Dir (10 deg)", 10),
        ("direction_deg", "Direction (deg from north)", 1),
        ("direction_deg", "Direction [gon]", 0.9),
        ("x_m", "Easting (US survey feet)", 1200 / 3937),
        ("x_m", "Easting (ETRS89 / UTM 32N)", 1),
        ("x_m", "Easting (m, UTM32)", 1),
        ("x_m", "x_miles", 1609.344),
        ("power_kw", "Power (megawatts)", 1000),
        ("ct", "Ct [%]", 0.01),
        ("ct", "Thrust coefficient (Ct)", 1),
        ("probability", "% of time", 1),
        ("cost_per_m", "Cost [EUR/km]", 0.001),
        ("cost_per_m", "cost_per_m", 1),
        ("limit_db", "Limit [dB(A)]", 1),
        ("depth_m", "Depth (fathoms)", 1.8288),
    ],
)
def test_a_unit_is_converted(role, header, factor, tmp_path):
    notes = []
    table = read_table(write(tmp_path, "a.csv", f'id,"{header}"\na,2\n'), notes)
    assert (table.numbers(role)[0], notes) == (pytest.approx(2 * factor), [])


@pytest.mark.parametrize(
    ("role", "text"),
    [
        ("speed_ms", "id,Speed (Bft)\n"),
        ("speed_ms", "id,Speed (furlongs/fortnight)\n"),
        ("speed_ms", "id,Speed\n,(leagues)\n"),
        ("direction_deg", "id,Direction (mils)\n"),
        ("direction_deg", "id,Direction (to)\n"),
        ("x_m", "id,x (chains)\n"),
        ("x_m", "id,x (1000 m)\n"),
        ("ct", "id,Thrust [kN]\n"),
        ("power_kw", "id,Power [hp]\n"),
        ("power_kw", "id,Power [%]\n"),
    ],
)
def test_an_unknown_unit_is_refused(role, text, tmp_path):
    with pytest.raises(wflo.InputError, match=f"not in a unit of {role}"):
        read_table(write(tmp_path, "a.csv", text + "a,2\n"), []).numbers(role)


@pytest.mark.parametrize(
    ("role", "header"), [("direction_deg", "Dir (deg magnetic)"), ("cost", "Cost [k€]")]
)
def test_what_is_not_understood_gets_a_warning(role, header, tmp_path):
    table = read_table(write(tmp_path, "a.csv", f"id,{header}\na,2\n"), [])
    assert (table.numbers(role)[0], list(map(type, table.notes))) == (2, [Caution])


def test_a_header_gives_its_height():
    heights = {"WS10M": 10, "Spd80mN": 80, "u100": 100, "Speed (33 ft)": 10.0584, "WS_2": None}
    assert {name: parse_header(name).height_m for name in heights} == pytest.approx(heights)

import io

import openpyxl
import pytest

from tests.files import write
from wflo import InputError
from wflo.instances.loading import load_layout

CLEAN = "id,x_m,y_m\nSø 1,423974.5,6151447\n#2,-1200,0.25\n"
FORMS = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Farm 2, revision 3,,\n,,\n" + CLEAN.replace("\n", "\n\n") + "# end\n",
    "commented header": "# " + CLEAN,
    "other names": CLEAN.replace("id,x_m,y_m", " Turbine ID , Easting [m] , NORTHING (m) "),
    "units row": CLEAN.replace("x_m,y_m\n", "x_m,Y\n-,[m],[m]\n"),
    "total": CLEAN + "Total,422774.5,6151447.25\n",
    "spaces": 'id  x [m]  y [m]\n"Sø 1"  423974.5  6151447\n#2  -1200  0.25\n',
    "grouped": 'id,x,y\nSø 1,"423,974.5","6,151,447"\n#2,"-1,200",0.25\n',
    "grouped by points": "id;x;y\nSø 1;423.974,5;6.151.447\n#2;\u22121.200;0,25\n",
    "grouped by spaces": "id;x;y\nSø 1;423\u00a0974,5;6 151 447\n#2;-1'200;2,5E-1\n",
    "index and spare columns": ",id,x,y,z,\n0,Sø 1,423974.5,6151447,9,\n1,#2,-1200,0.25,9,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form, tmp_path):
    layout = load_layout(write(tmp_path, "a.CSV", FORMS[form]))
    assert layout.id == ("Sø 1", "#2")
    assert (layout.x_m.tolist(), layout.y_m.tolist()) == ([423974.5, -1200], [6151447, 0.25])


def test_notes_say_what_was_taken_and_left(tmp_path):
    notes = []
    layout = load_layout(write(tmp_path, "a.csv", b"X [ft],y_m,H\xf6he\n10,0,3\n"), notes=notes)
    assert layout.x_m[0] == pytest.approx(3.048)
    assert notes == [
        "a.csv: not UTF-8, so read as Windows-1252; check names with accents",
        "a.csv: read 'X [ft]' as x_m",
        "a.csv: columns not used: 'Höhe'",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y\n"1,200",0\n', "line 2, x: '1,200' is ambiguous"),
        ("x;y\n1.200;0\n", "line 2, x: '1.200' is ambiguous"),
        ("x,y\n1,5,2,5\n", "line 2: has more cells"),
        ("x,y\n1,2\n\n3,NaN\n", "line 4, y: 'NaN' is not a finite number"),
        ("x,y\n1,2\n3\n", "line 3, y: the value is missing"),
        ('x,y,id\n1,2,"a\n3,4,b\n', "line 2: a quotation mark is never closed"),
        ("x,easting,y\n1,2,3\n", "could be any of the columns 'x', 'easting'"),
        ("a,b\n1,2\n", "no column among 'a', 'b' is known as x_m"),
        ("x [deg],y [deg]\n1,2\n", "not in a unit of x_m"),
        ("1,2\n3,4\n", "has no header"),
        ("x,y\n", "no rows"),
        ("", "empty"),
        (b"\x89PNG\r\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
    ],
)
def test_what_is_unclear_is_refused_by_name(content, message, tmp_path):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        load_layout(write(tmp_path, "a.csv", content))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_workbook_gives_its_one_table(tmp_path):
    rows = [["Layout"], [], [None, "No.", "X", "Y"], [None, 7, 1.234, "2,5"]]
    layout = load_layout(write(tmp_path, "a.xlsx", workbook(cover=[["Read me"]], data=rows)))
    assert (layout.id, layout.x_m[0], layout.y_m[0]) == (("7",), 1.234, 2.5)
    with pytest.raises(InputError, match="'old', 'new' all hold tables"):
        load_layout(write(tmp_path, "a.xlsx", workbook(old=rows, new=rows)))

import io
import os
import zipfile

import pytest

import wflo
from tests.files import load_with, write
from wflo.instances.loading import load_layout
from wflo.instances.readers import workbook

ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: !!python/object/apply:builtins.len [[]]", "only plain data"),
        (ALIASES, "aliases expand to more than"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: " + "[" * 50 + "]" * 50, "nested more than"),
        ("[" * 100_000 + "]" * 100_000, "nested more than"),
        ("wind_farm: 1\nsite: !include case.yaml", "cycle: case.yaml -> case.yaml"),
        ("wind: 1\nwind: 2", "line 2: key 'wind' is given twice"),
        ('{"wind": 1, "wind": 2}', "key 'wind' is given twice"),
        ("a: 1\n---\nb: 2", "one document"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
    ],
    ids=lambda value: value[:20],
)
def test_hostile_and_broken_documents_are_refused(text, message, tmp_path):
    with pytest.raises(wflo.InputError, match=message):
        wflo.load(write(tmp_path, "case.yaml", text))


def test_xml_entities_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 9}">' for n in range(1, 12))
    write(tmp_path, "a.wtg", f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e11;</a>')
    with pytest.raises(wflo.InputError, match="entities are not allowed"):
        load_with(tmp_path, turbines=[{"file": "a.wtg"}])


@pytest.mark.parametrize(("name", "limit_mb"), [("a.json", 20), ("a.csv", 200)])
def test_large_files_are_refused_unread(name, limit_mb, tmp_path):
    os.truncate(write(tmp_path, name, ""), (limit_mb + 1) * 10**6)
    with pytest.raises(wflo.InputError, match=f"limit of {limit_mb} MB"):
        load_layout(tmp_path / name)


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_TABLE_MB", 1)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(wflo.InputError, match="unpacks to more than"):
        load_layout(write(tmp_path, "a.xlsx", content.getvalue()))


def test_only_regular_files_are_read(tmp_path):
    with pytest.raises(wflo.InputError, match="not a regular file"):
        wflo.load(tmp_path)

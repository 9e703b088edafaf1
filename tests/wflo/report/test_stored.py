import json
import random

import pytest

import wflo
from tests.commands import small_case
from wflo.models.errors import InputError
from wflo.report.stored import read_result
from wflo.report.terminal import result_text


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    problem = wflo.load(small_case(tmp_path_factory.mktemp("case")))
    return wflo.solve(problem, "bnb-classic", threads=1).to_dict()


def read(folder, content):
    path = folder / "result.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return read_result(path)


def test_a_result_comes_back_whole(tmp_path, data):
    assert read(tmp_path, data).to_dict() == data


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 2"),
        ({"format": True}, "no format number"),
        ({"bonud": 1}, "did you mean 'bound'"),
        ({"status": "great"}, "status: input should be"),
        ({"bound": "7"}, "bound: input should be a valid number"),
        ({"bound": float("nan")}, "bound: input should be a finite"),
        ({"nodes": 1.5}, "nodes"),
        ({"turbines": [{"id": "A"}]}, "turbines, entry 1, x_m: field required"),
        ({"polished": {"objective": 1}}, "polished, power_kw"),
        ({"history": [[1, 2]]}, "history"),
        ({"sense": "min"}, "sense"),
        ({"power_kw": None}, "power_kw does not fit"),
        ({"bound": 1e6}, "gap does not follow"),
        ({"bound": None, "gap": None}, "status optimal"),
    ],
)
def test_damage_is_named(tmp_path, data, change, cause):
    with pytest.raises(InputError, match=f"result.json: .*{cause}"):
        read(tmp_path, data | change)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1}', b"\xff\xfe{", b"[" * 10**5])
def test_other_files_are_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"result\.json"):
        read(tmp_path, content)


def test_a_changed_result_is_refused_or_can_be_shown(tmp_path, data):
    problem = wflo.load(small_case(tmp_path))
    rng, values = (
        random.Random(0),
        [None, True, -1, 0, 1e308, 10**400, "x", [], [None], {}, {"a": 1}],
    )
    refused = 0
    for _ in range(150):
        changed = json.loads(json.dumps(data))
        target = rng.choice([changed, changed, changed["turbines"][0]])
        target[rng.choice(list(target))] = rng.choice(values)
        try:
            assert "Status" in result_text(problem, read(tmp_path, changed))
        except InputError:
            refused += 1
    assert 100 < refused < 150

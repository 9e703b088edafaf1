import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

FORMULA = """
from typing import NamedTuple
from wflo.models.jit import inline
FACTOR = {factor}
class Two(NamedTuple):
    {fields}
@inline
def formula(two):
    return FACTOR * two.a {sign} two.b
"""
CALLER = """
from formula import Two, formula
from wflo.models.jit import kernel
from wflo.models.kernel_cache import cache_note
@kernel
def caller(two):
    return formula(two)
print(caller(Two(a=5.0, b=1.0)), sum(caller.stats.cache_hits.values()), bool(cache_note()))
"""


@pytest.fixture
def run(tmp_path):
    def run(factor=2, sign="+", fields="a: float; b: float", cache="cache"):
        (tmp_path / "formula.py").write_text(FORMULA.format(**locals()))
        (tmp_path / "caller.py").write_text(CALLER)
        command = [sys.executable, "-B", str(tmp_path / "caller.py")]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.check_output(command, env=environment, text=True).split()

    return run


def test_a_caller_follows_every_edit_in_another_file(run, tmp_path):
    assert run() == ["11.0", "0", "False"]
    assert run() == ["11.0", "1", "False"]
    assert run(sign="-") == ["9.0", "0", "False"]
    assert run(factor=3) == ["16.0", "0", "False"]
    assert run(fields="b: float; a: float") == ["11.0", "0", "False"]
    for file in (tmp_path / "cache").rglob("*.kernel"):
        file.write_bytes(file.read_bytes()[:-9])
    assert run() == ["11.0", "0", "False"]


def test_a_cache_that_cannot_be_written_gives_a_note(run):
    assert run(cache="caller.py") == ["11.0", "0", "True"]

import ast
import configparser
import re
from pathlib import Path

import pytest

import wflo

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "models": {"models"},
    "solvers": {"models", "solvers"},
    "instances": {"models", "instances"},
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        ours = {name for name in imported_modules(path) if name.startswith("wflo.")}
        assert {name.split(".")[1] for name in ours} <= MAY_IMPORT[folder], path


def test_every_package_is_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        ".".join(("wflo", *path.parent.relative_to(ROOT).parts[folder == "wflo" :]))
        for folder in ("wflo", *MAY_IMPORT)
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setup["options"]["packages"].split())


@pytest.mark.parametrize("name", wflo.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(wflo, name).__doc__
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "python.md").read_text())


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_manual_s_problem_from_arrays_runs():
    example = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)[1]
    names = {}
    exec(example, names)
    assert len(names["result"].layout) == 5

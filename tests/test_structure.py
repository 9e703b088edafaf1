import ast
import configparser
import re
from collections import Counter
from itertools import chain
from pathlib import Path

import networkx as nx
import pytest

import wflo
from wflo.models.wakes import MODELS

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "models": {"models"},
    "solvers": {"models", "solvers"},
    "instances": {"models", "instances"},
}


def imported_modules(path):
    """All that a file imports when it runs, within functions too, but not for type checkers."""
    tree = ast.parse(path.read_text())
    tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        ours = {name for name in imported_modules(path) if name.startswith("wflo.")}
        assert {name.split(".")[1] for name in ours} <= MAY_IMPORT[folder], path


def sources():
    """Each source file, by the name of its module."""
    return {
        ".".join(("wflo", *path.with_suffix("").relative_to(ROOT).parts[folder == "wflo" :])): path
        for folder in ("wflo", *MAY_IMPORT)
        for path in (ROOT / folder).rglob("*.py")
    }


def test_no_imports_run_in_a_circle():
    modules = {name.removesuffix(".__init__"): path for name, path in sources().items()}
    graph = nx.DiGraph(
        (module, target)
        for module, path in modules.items()
        for name in imported_modules(path)
        if (target := name if name in modules else name.rpartition(".")[0]) in modules
    )
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_the_report_knows_nothing_of_the_studies():
    for path in (ROOT / "wflo" / "report").glob("*.py"):
        assert not [name for name in imported_modules(path) if name.startswith("wflo.studies")], (
            path
        )


def test_only_the_wakes_and_the_built_in_instances_name_a_wake_model():
    named = re.compile(rf"[\"'.]({'|'.join(MODELS)})\b")
    for module, path in sources().items():
        if not module.startswith(("wflo.models.wakes", "wflo.instances.builtin")):
            assert not named.search(path.read_text()), path


def test_a_class_name_means_one_thing():
    names = (
        re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M) for path in sources().values()
    )
    assert [name for name, uses in Counter(chain(*names)).items() if uses > 1] == []


def test_every_public_name_has_a_type():
    stub = set(imported_modules(ROOT / "wflo" / "__init__.pyi"))
    assert stub == {f"{home}.{name}" for name, home in wflo._HOMES.items()}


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

"""``--quick``: a selection for the edit-and-run loop."""

from collections import Counter

QUICK_CASES = 2


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="two cases of each test, and no slow one")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out by --quick")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    cases, kept, left = Counter(), [], []
    for item in items:
        cases[test := item.nodeid.partition("[")[0]] += 1
        slow = cases[test] > QUICK_CASES or item.get_closest_marker("slow")
        (left if slow else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept

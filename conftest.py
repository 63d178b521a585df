"""Marked tests skip without their packages. Under PYIRS_REQUIRE_RAYS=1 and its like, a skip is a failure."""

import os
from importlib.util import find_spec

import pytest

NEEDS = {"rays": ["sionna.rt"], "learning": ["gymnasium", "jax", "torch"], "peer": ["sionna.phy", "torch"]}


def is_installed(module):
    return find_spec(module.partition(".")[0]) is not None and find_spec(module) is not None


def pytest_runtest_setup(item):
    for mark, modules in NEEDS.items():
        if item.get_closest_marker(mark) and not all(map(is_installed, modules)):
            pytest.skip(f"needs {', '.join(modules)}: run 'make test-{mark}'")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    for mark in NEEDS:
        variable = f"PYIRS_REQUIRE_{mark.upper()}"
        if report.skipped and item.get_closest_marker(mark) and os.environ.get(variable) == "1":
            report.outcome, report.longrepr = "failed", f"{variable}=1 allows no skip: {report.longrepr}"
    return report

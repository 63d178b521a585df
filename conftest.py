"""Tests marked ``rays`` skip without the ray tracer. Under PYIRS_REQUIRE_RAYS=1, a skip of one is a failure."""

import os
from importlib.util import find_spec

import pytest


def pytest_runtest_setup(item):
    if item.get_closest_marker("rays") and find_spec("sionna") is None:
        pytest.skip("the ray tracer is not installed: run 'make test-rays'")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker("rays") and os.environ.get("PYIRS_REQUIRE_RAYS") == "1":
        report.outcome, report.longrepr = "failed", f"PYIRS_REQUIRE_RAYS=1 allows no skip: {report.longrepr}"
    return report

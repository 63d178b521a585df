"""Marked tests skip without their packages. Under PYIRS_REQUIRE_RAYS=1 and its like, a skip is a failure."""

import os
from importlib.metadata import distributions

import pytest

# By distribution, since looking for a part of Sionna imports the ray tracer.
NEEDS = {
    "rays": ["sionna-rt"],
    "learning": ["array-api-compat", "gymnasium", "jax", "torch"],
    "peer": ["sionna-no-rt", "torch"],
}


def pytest_runtest_setup(item):
    for mark, packages in NEEDS.items():
        if item.get_closest_marker(mark) and not all(list(distributions(name=name)) for name in packages):
            pytest.skip(f"needs {', '.join(packages)}: run 'make test-{mark}'")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    for mark in NEEDS:
        variable = f"PYIRS_REQUIRE_{mark.upper()}"
        if report.skipped and item.get_closest_marker(mark) and os.environ.get(variable) == "1":
            report.outcome, report.longrepr = "failed", f"{variable}=1 allows no skip: {report.longrepr}"
    return report

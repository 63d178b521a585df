import importlib.util
import itertools
import signal
import sys
from pathlib import Path

import pytest

import pyirs


@pytest.fixture(scope="session")
def toys():
    """Loaded by its path, so workers cannot import it: as with a notebook's classes, its code must be shipped."""
    spec = importlib.util.spec_from_file_location("campaign_toys", Path(__file__).with_name("toys.py"))
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def path(tmp_path):
    return tmp_path / "campaign" / "rates.h5"


@pytest.fixture
def run(toys, path):
    """Runs a variant of the toy scenario on the test's one file."""

    def run(workers=1, executor=None, retry_failed=False, **changes):
        campaign = pyirs.Campaign(toys.scenario(**changes), path)
        return campaign.run(workers, executor, retry_failed=retry_failed, progress=False)

    return run


@pytest.fixture
def fresh(toys, tmp_path):
    """Runs a variant of the toy scenario unbroken, on a new file."""
    numbers = itertools.count()

    def fresh(**changes):
        return pyirs.Campaign(toys.scenario(**changes), tmp_path / f"fresh{next(numbers)}.h5").run(1, progress=False)

    return fresh


@pytest.fixture(autouse=True)
def never_hang():
    """A campaign waits for its workers without end, and a test must not."""
    previous = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hung"))
    signal.alarm(300)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, previous)

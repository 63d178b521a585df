"""The two promises, held against what the first release did: see record.py."""

import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    return Path(__file__).with_name("data")


@pytest.fixture(scope="session")
def recorded(data):
    return lambda name: json.loads((data / f"{name}.json").read_text(encoding="utf-8"))

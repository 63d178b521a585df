"""The two promises, held against what each release did: see record.py."""

import json

import pytest

from .record import DATA, RELEASES


@pytest.fixture(scope="session")
def data():
    return DATA


@pytest.fixture(scope="session")
def recorded():
    return lambda name, release: json.loads((RELEASES[release].folder / f"{name}.json").read_text(encoding="utf-8"))

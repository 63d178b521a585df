import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def scipy_search():
    """The benchmarks' climb in plain SciPy, which shares no code with the engine."""
    spec = importlib.util.spec_from_file_location("scipy_climb", ROOT / "benchmarks/scipy_climb.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Search

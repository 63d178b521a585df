import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs.cli import main

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted((ROOT / "scenarios").glob("*.py"))
extras = runpy.run_path(str(ROOT / "docs" / "redraw.py"))["extras"]


def test_each_result_of_the_paper_has_a_script():
    assert [script.stem.split("_")[1] for script in SCRIPTS if script.stem.startswith("paper_")] == list("12345678")


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(
            script, id=script.stem, marks=[getattr(pytest.mark, extra) for extra in extras(script.read_text("utf-8"))]
        )
        for script in SCRIPTS
    ],
)
def test_script_runs_with_two_trials(script, tmp_path, monkeypatch):
    monkeypatch.setenv("PYIRS_SMALL", "1")  # a script whose one trial is slow then shrinks its scene
    monkeypatch.setattr("pyirs.cli.common.DPI", 50)
    with plt.rc_context():  # a script may choose a style
        status = main(["run", str(script), "--trials", "2", "--workers", "1", "--out", str(tmp_path)])
    plt.close("all")
    assert status == 0

    campaigns, pictures = list(tmp_path.glob("*.h5")), list(tmp_path.glob("*.png"))
    assert campaigns or b"Scenario(" not in script.read_bytes()
    for results in map(pyirs.load, campaigns):
        assert results.finished
        assert results.failures == []
        for name in results:
            assert results[name].min_rate.shape[-1] == 2
            assert np.isfinite(results[name].min_rate).all()
    assert pictures
    for picture in pictures:
        assert plt.imread(picture)[..., :3].std() > 0.02
        assert picture.with_suffix(".pdf").read_bytes().startswith(b"%PDF")

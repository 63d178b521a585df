"""The commands on a wideband uplink from users with two antennas, and what they offer for a paper."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import pyirs
from pyirs.cli import main

STUDY = """
import pyirs

def network(power_dbm):
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 10), array=pyirs.ULA(2), power_dbm=0),
        surfaces=[pyirs.IRS((30, 20, 10), array=pyirs.URA(2, 2))],
        users=[pyirs.User((x, 5, 1.5), array=pyirs.ULA(2), power_dbm=power_dbm) for x in (30, 40)],
        frequency_hz=3e9, noise_dbm=-90, direction="uplink", bandwidth_hz=2e6, subcarriers=3,
    )

scenario = pyirs.Scenario(
    network=network,
    sweep={"power_dbm": [0, 10]},
    optimizers={"SDMA_1": pyirs.SDMAOptimizer(objective=pyirs.SumRate())},
    metrics={"streams": lambda solution: len(solution.streams)},
    store="channels",
    trials=2,
)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    (path / "study.py").write_text(STUDY)
    assert main(["run", str(path / "study.py"), "--workers", "1", "--out", str(path), "--style", "ieee"]) == 0
    return path


@pytest.fixture
def results(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return pyirs.load("study.h5")


def inches(name):
    return float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", Path(name).read_bytes())[1]) / 72


def test_tables(results, capsys):
    assert main(["info", "study.h5"]) == 0
    printed = capsys.readouterr().out
    assert all(part in printed for part in (results.table("value_mbps"), "Mbit/s", "Own metrics: streams"))
    assert main(["info", "study.h5", "--latex", "--metric", "streams"]) == 0
    assert capsys.readouterr().out.strip() == results.table("streams", format="latex").strip()
    assert main(["export", "study.h5", "table.tex"]) == 0
    assert Path("table.tex").read_text().strip() == results.table("value_mbps", format="latex").strip()
    assert main(["export", "study.h5"]) == 0
    row = next(csv.DictReader(Path("study.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert float(row["sum_rate_mbps"]) == pytest.approx(2 * float(row["sum_rate"]))


def test_figures(results, capsys):
    for name, options in ("bands.svg", []), ("plain.svg", ["--no-bands"]), ("column.pdf", ["--style", "ieee"]):
        assert main(["plot", "study.h5", "--out", name, *options]) == 0
    assert "give --metric value_mbps" in capsys.readouterr().out
    assert ["PolyCollection" in Path(name).read_text() for name in ("bands.svg", "plain.svg")] == [True, False]
    assert inches("column.pdf") == inches("study.pdf") == 3.5


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plot study.h5 --style glossy", "--style glossy is unknown"),
        ("info study.h5 --metric stream", "streams"),
        ("export study.h5 a.csv --metric value", "--metric is for a .tex table"),
    ],
)
def test_mistakes(results, command, message, capsys):
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err


def test_stored_channels_are_solved_again(results):
    assert main(["solve", "study.h5", "--at", "power_dbm=10", "--optimizer", "oma", "--out", "oma.mat"]) == 0
    stored, read = results.realization(1, power_dbm=10), pyirs.read_channels("oma.mat")[1]
    assert repr(read) == repr(stored)
    assert (read.direction, read.user_antennas, read.bandwidth_hz) == ("uplink", (2, 2), 2e6)
    np.testing.assert_array_equal(read.reflected, stored.reflected)

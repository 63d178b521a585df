import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import loadmat

import pyirs
from pyirs.cli import main

HEAD = """
from __future__ import annotations
import dataclasses
import pyirs

@dataclasses.dataclass
class Mine(pyirs.Optimizer):
    limit: float = 1.0

    def solve(self, realization, rng=None):
        if rng.random() > self.limit:
            raise ArithmeticError("unlucky")
        return pyirs.ClosedFormOptimizer().solve(realization)

def study(limit=1.0):
    sweep = {"power_dbm": [0, 10], "bits": [1, None]}
    return pyirs.Scenario(network=pyirs.presets.paper, sweep=sweep, optimizers={"=A1": Mine(limit)}, trials=6)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyirs.cli.common.DPI", 30)


def run(body, *options):
    Path("study.py").write_text(HEAD + body)
    return main(["run", "study.py", "--workers", "1", *options])


def written(folder="results"):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def stored():
    names = {"__name__": __name__}
    exec(HEAD, names)
    return pyirs.Campaign(names["study"](0.7).replace(store="histories"), "rates.h5").run(1, progress=False)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pyirs", "--help"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in outcome.stderr.splitlines()}
    assert "pyirs.cli" in loaded
    assert not loaded & {"numpy", "scipy", "h5py", "matplotlib", "cvxpy", "loky", "distributed"}
    assert all(name in outcome.stdout for name in ("demo", "run", "info", "plot", "export", "solve"))


def test_demo(capsys):
    assert main(["demo", "--trials", "3", "--workers", "1", "--out", "here"]) == 0
    assert written("here") == ["demo.h5", "demo.png"]
    results, printed = pyirs.load("here/demo.h5").select(power_dbm=10), capsys.readouterr().out
    for baseline, papers in [("OMA", "+53.2%"), ("NOMA", "+38.5%"), ("IRS-OMA", "+14.3%")]:
        gain = results["IRS-NOMA, Algorithm 1"].min_rate.mean() / results[baseline].min_rate.mean() - 1
        row = next(line for line in printed.splitlines() if line.startswith(f"| {baseline} "))
        assert papers in row
        assert f"{gain:+.1%}" in row


def test_run_writes_three_files_and_resumes(capsys):
    assert run("scenario = study()", "--trials", "2") == 0
    assert written() == ["study.h5", "study.pdf", "study.png"]
    assert "over 2 trials" in capsys.readouterr().out
    before = pyirs.load("results/study.h5")["=A1"].seconds
    assert run("# A comment.\nscenario = study()") == 0
    results = pyirs.load("results/study.h5")
    np.testing.assert_array_equal(results["=A1"].seconds[..., :2], before)
    assert results["=A1"].count("converged").sum() == 24
    assert ["# A comment." in run["source"] for run in results.runs] == [False, True]


@pytest.mark.parametrize(
    ("body", "files"),
    [
        ("a, b, _c = study(), study(), study()\ndef plot(b, a): return {'x': a.plot()}", "_a.h5 _b.h5 _x.pdf _x.png"),
        ("scenario = study()\ndef plot(results): results.plot_cdf()", ".h5 .pdf .png"),
        ("def plot(): return pyirs.presets.paper().plot().figure", ".pdf .png"),
        ("scenario = study()\nif __name__ == '__main__': 1 / 0", ".h5 .pdf .png"),
        ("if __name__ == '__main__': pyirs.Campaign(study(), 'study2.h5').run()", "2.h5 2.pdf 2.png"),
        ("s = study()\npyirs.Campaign(s, 'study2.h5').run(9)\npyirs.load('study2.h5')", "2.h5 2.pdf 2.png"),
    ],
)
def test_kinds_of_script(body, files):
    assert run(body, "--trials", "2", "--out", "results") == 0
    assert written() == [f"study{ending}" for ending in files.split()]
    assert all(pyirs.load(path)["=A1"].min_rate.shape == (2, 2, 2) for path in Path("results").glob("*.h5"))


def test_a_script_keeps_its_own_files(capsys):
    body = """
def plot(results):
    results.plot_cdf().figure.savefig("results/mine.png", dpi=10)
def main():
    plot(pyirs.Campaign(study(), "mine.h5").run())
if __name__ == "__main__":
    raise SystemExit(main())
"""
    Path("results").mkdir()
    assert run(body, "--trials", "2") == 0
    assert pyirs.load("mine.h5")["=A1"].min_rate.shape == (2, 2, 2)
    assert written() == ["mine.pdf", "mine.png"]
    assert imread("results/mine.png").shape[:2] == (44, 64)
    assert "mine.png is kept" in capsys.readouterr().err


def test_a_large_sweep_gets_a_short_table_and_a_figure(capsys):
    assert run("scenario = study().replace(sweep={'power_dbm': range(25), 'elements': range(1, 23)}, trials=1)") == 0
    assert "... and 520 more rows" in capsys.readouterr().out
    assert "study.png" in written()


def test_a_scripts_classes_and_neighbours_reach_the_workers(capsys):
    Path("neighbour.py").write_text("import pyirs\ndef network(power_dbm, bits): return pyirs.presets.paper(power_dbm)")
    assert run("import neighbour\nscenario = study(0.7).replace(network=neighbour.network)", "--workers", "2") == 0
    assert 'File "study.py", line 12, in solve\n    raise ArithmeticError' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("scenario = study(limit=nothing)", "NameError"),
        ("scenario = study().replace(trials=0)", "trials=0 is out of range"),
        ("scenario = study().replace(network=lambda power_dbm, bits: 1 / 0)", "ZeroDivisionError"),
        ("scenario = (", "SyntaxError"),
        ("def plot(): raise ValueError('mine')", "ValueError: mine"),
        ("scenario = study(limit=-1)", "first trials of '=A1' all failed"),
    ],
)
def test_errors_in_a_script_keep_their_traceback(capsys, body, message):
    assert run(body) == 1
    error = capsys.readouterr().err
    assert 'File "study.py", line' in error
    assert message in error
    assert "pyirs/cli" not in error


def test_an_optimizer_that_always_fails_fails_the_command(capsys):
    assert run("scenario = study().replace(optimizers={'good': Mine(), 'bad': Mine(-1)})") == 1
    assert "24 trials failed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info missing.h5", "missing.h5: No such file"),
        ("info empty.py", "empty"),
        ("info .", "is a folder"),
        ("info rates.h5 --at power=1", "'power' is not a swept name"),
        ("info rates.h5 --at bits", "give NAME=VALUE"),
        ("info rates.h5 --optimizer B", "choose from '=A1'"),
        ("plot rates.h5 --at bits=7", "was not swept"),
        ("plot rates.h5 --out a.xyz", "'xyz' is not supported"),
        ("plot rates.h5 --cdf --metric feasible", "metric='feasible' is unknown"),
        ("export rates.h5 a.xlsx", ".csv or .mat"),
        ("export rates.h5 rates.h5 --force", "is the input file"),
        ("run missing.py", "missing.py: No such file"),
        ("run rates.h5", "not a Python script"),
        ("run empty.py", "has nothing to run"),
        ("run empty.py --out rates.h5", "is a file"),
    ],
)
def test_users_errors_take_one_line(stored, capsys, command, message):
    Path("empty.py").touch()
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("pyirs: error: ")
    assert message in line
    assert written(".") == ["empty.py", "rates.h5"]


def test_a_refused_resume_takes_one_line(capsys):
    run("scenario = study()")
    capsys.readouterr()
    assert run("scenario = study(0.9)") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "limit was 1.0 and is now 0.9" in line


def test_info(stored, capsys):
    assert main(["info", "rates.h5", "--failures"]) == 0
    printed = capsys.readouterr().out
    for part in ["finished, seed 0", "bits = 1, None", "Mine(limit=0.7)", "unlucky", stored.table()]:
        assert part in printed
    assert main(["info", "rates.h5", "--at", "bits=None", "--at", "power_dbm=10.0", "--metric", "rates"]) == 0
    assert stored.select(bits=None, power_dbm=10).table("rates") in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "file", "start"),
    [
        ("plot rates.h5", "rates.png", b"\x89PNG"),
        ("plot rates.h5 --outage 4 --out figures", "figures/rates.png", b"\x89PNG"),
        ("plot rates.h5 --history --out a.pdf", "a.pdf", b"%PDF"),
        ("export rates.h5", "rates.csv", "\ufeffoptimizer,power_dbm,bits,trial".encode()),
        ("export rates.h5 --out a.mat", "a.mat", b"MATLAB"),
    ],
)
def test_outputs_overwrite_nothing_unasked(stored, capsys, command, file, start):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("mine")
    assert main(command.split()) == 1
    assert "--force" in capsys.readouterr().err
    assert Path(file).read_text() == "mine"
    assert main([*command.split(), "--force"]) == 0
    assert Path(file).read_bytes().startswith(start)


def test_accept_changes_goes_on_with_the_old_trials():
    assert run("scenario = study()", "--trials", "2e0") == 0
    before = pyirs.load("results/study.h5")["=A1"].seconds
    assert run("scenario = study(2.0)") == 1
    assert run("scenario = study(2.0)", "--accept-changes") == 0
    after = pyirs.load("results/study.h5")["=A1"]
    np.testing.assert_array_equal(after.seconds[..., :2], before)
    assert after.count("converged").sum() == 24


def test_a_campaign_with_slots(capsys):
    body = """
optimizers = {"fair": pyirs.Scheduled(pyirs.OMAOptimizer(), users=1)}
network = lambda shape: pyirs.presets.paper(elements=shape[0] * shape[1])
scenario = pyirs.Scenario(network=network, sweep={"shape": [(1, 2), (2, 2)]}, optimizers=optimizers, trials=3, slots=4)
"""
    assert run(body) == 0
    results = pyirs.load("results/study.h5")
    assert results.table("mean_rate") in capsys.readouterr().out
    for metric in "value", "worst_rate", "edge_rate":
        assert main(["info", "results/study.h5", "--metric", metric, "--at", "shape=2,2"]) == 0
        printed = capsys.readouterr().out
        assert "Slots: 4" in printed
        assert results.select(shape=(2, 2)).table(metric) in printed
    assert main(["plot", "results/study.h5", "--cdf", "--metric", "user_rates", "--out", "cdf.png"]) == 0
    assert (main(["export", "results/study.h5"]), main(["export", "results/study.h5", "a.mat"])) == (0, 0)
    with open("results/study.csv", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["slots"], float(row["rate_1"])) for row in rows] == [
        ("4", r) for r in results["fair"].rates[..., 1].flat
    ]
    data = loadmat("a.mat")
    assert data["slots"] == 4
    np.testing.assert_allclose(data["mean_rate"][0, :, 0], results["fair"].rates.mean((1, 2)))


def test_another_objectives_value_is_shown_unasked(capsys):
    optimizers = "{'a': pyirs.OMAOptimizer(objective=pyirs.SumRate())}"
    assert run(f"scenario = study().replace(optimizers={optimizers})", "--trials", "2") == 0
    results = pyirs.load("results/study.h5")
    assert results.table("value") in capsys.readouterr().out
    assert (main(["info", "results/study.h5"]), main(["plot", "results/study.h5", "--force"])) == (0, 0)
    printed = capsys.readouterr().out
    assert all(part in printed for part in (results.table("value"), results.table("min_rate"), "give --metric value"))

import csv
import shutil
import struct
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

import pyirs

NAMES = ["NOMA w/ IRS, 2×", "=A1", "智能 📡"]
PANELS = ["6×10", "6×12", "@x", None, -1.5, ""]


@pytest.fixture(scope="module")
def results(rayleigh, tmp_path_factory):
    scenario = pyirs.Scenario(
        network=lambda num_users, panel, noise: [rayleigh(seed, users=num_users, elements=2) for seed in range(3)],
        sweep={"num_users": [1, 2], "panel": PANELS, "noise": ["é"]},
        optimizers=dict.fromkeys(NAMES, pyirs.JointOptimizer()),
        trials=dict(zip(NAMES, [3, 2, 1], strict=True)),
        store="designs",
    )
    return pyirs.Campaign(scenario, tmp_path_factory.mktemp("export") / "rates.h5").run(1, progress=False)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_csv(results, tmp_path):
    results.export(tmp_path / "rates.csv")
    rows = read_csv(tmp_path / "rates.csv")
    assert list(dict.fromkeys(row["optimizer"] for row in rows)) == [NAMES[0], "'=A1", NAMES[2]]
    assert {row["panel"] for row in rows} == {"6×10", "6×12", "'@x", "None", "-1.5", ""}
    first, trials = [row for row in rows if row["optimizer"] == NAMES[0]], results[NAMES[0]]
    assert [row["status"] for row in first] == trials.status.ravel().tolist()
    assert [row["swept_num_users"] for row in first] == [row["num_users"] for row in first]
    np.testing.assert_array_equal([float(row["rate_1"] or "nan") for row in first], trials.rates[..., 1].ravel())
    with pytest.raises(FileExistsError, match="overwrite=True"):
        results.export(tmp_path / "rates.csv")


def test_mat(results, tmp_path):
    results.select(noise="é").export(tmp_path / "rates.mat")
    data = loadmat(tmp_path / "rates.mat", simplify_cells=True)
    assert (data["optimizers"].tolist(), data["fixed_values"], data["seed"]) == (NAMES, "é", 0)
    assert (data["sweep_names"].tolist(), data["sweep_values"][0].tolist()) == (["num_users", "panel"], [1, 2])
    assert [value if np.size(value) else "" for value in data["sweep_values"][1]] == [v or "" for v in PANELS]
    np.testing.assert_array_equal(data["rates"][1, :, :, :2], results["=A1"].rates[:, :, 0])
    statuses = data["statuses"][data["status"][0].astype(int) - 1]
    np.testing.assert_array_equal(statuses, results[NAMES[0]].status[:, :, 0])
    np.testing.assert_array_equal(data["designs"]["order"][1, 0, 0, 0], [1, np.nan])


def test_a_label_in_a_mat_file_has_as_many_units_as_it_declares(results, tmp_path):
    """Octave reads that many units, whatever their encoding. The bytes are the shape, no name, and UTF-16."""
    results.export(tmp_path / "rates.mat")
    for label in "6×10", "6×12":
        expected = struct.pack("8I4H", 5, 8, 1, 4, 1, 0, 17, 8, *map(ord, label))
        assert expected in (tmp_path / "rates.mat").read_bytes()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_octave_reads_the_labels(results, tmp_path):
    results.export(tmp_path / "rates.mat")
    code = r"load rates.mat; printf('%s\n', optimizers{:}, sweep_values{2}{1:2}, class(sweep_values{2}{6}))"
    run = subprocess.run(["octave-cli", "-qf", "--eval", code], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.stdout.splitlines() == [*NAMES, "6×10", "6×12", "char"]


def test_a_secrecy_study_on_new_hardware(rayleigh, tmp_path):
    surfaces = [pyirs.StarModel(2, behind=[0, 1, 1], station=1), pyirs.ElementModel(2, states=[0.5j, -1])]
    stations = [pyirs.StationModel(1, power_w=2), pyirs.StationModel(2, power_w=3)]
    hardware = {"surfaces": surfaces, "stations": stations, "serving": [1, 0, 1]}
    drawn = [rayleigh(seed, users=3, antennas=3, elements=4).replace(**hardware) for seed in range(3)]
    optimizer = pyirs.JointOptimizer(objective=pyirs.SecrecyRate(eavesdroppers=[2]), clusters=[[1], [0], [2]])
    scenario = pyirs.Scenario(
        network=lambda value: drawn,
        sweep={"value": [(6, 10)]},
        optimizers={"secret": optimizer, "open": pyirs.SDMAOptimizer()},
        trials={"secret": 3, "open": 1},
        store=["designs", "channels"],
    )
    results = pyirs.Campaign(scenario, tmp_path / "rates.h5").run(1, progress=False)
    results.export(tmp_path / "rates.csv")
    results.export(tmp_path / "rates.mat")
    solution, worst = scenario.solve("secret", 1), results["secret"].rates[..., :2].min()

    rows = read_csv(tmp_path / "rates.csv")
    assert [(row["value"], row["eavesdroppers"]) for row in rows] == [("(6, 10)", "2")] * 3 + [("(6, 10)", "")]
    assert [float(rows[1][name]) for name in ("measured_value", "point_worst_rate")] == pytest.approx(
        [solution.value, worst]
    )

    data = loadmat(tmp_path / "rates.mat", squeeze_me=True, struct_as_record=False)
    assert [data["value"][0, 1], data["worst_rate"][0, 0]] == pytest.approx([solution.value, worst])
    designs, channels = data["designs"], data["channels"]
    np.testing.assert_allclose(designs.configuration[0, 1][0], solution.configuration[0])
    np.testing.assert_array_equal(designs.configuration[0, 1][1], solution.configuration[1] + 1)
    assert not designs.configuration[1, 2].size
    assert [np.ravel(users - 1).tolist() for users in designs.clusters[0, 1]] == solution.clusters
    star = channels.surfaces[1][0]
    assert (star.kind, star.elements, star.station, star.behind.tolist()) == ("star", 2, 2, [0, 1, 1])
    assert (channels.serving[0].tolist(), channels.stations[0][1].antennas) == ([2, 1, 2], 2)

import errno
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import pyirs
from pyirs.cli import main
from pyirs.cli.solve import driver
from pyirs.io.designs import variables, writing

EXTERNAL = Path(__file__).parents[3] / "shared" / "external"


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda path, options="": main(["solve", str(path), *shlex.split(options)])


@pytest.fixture
def save(tmp_path_factory):
    def write(name, **variables):
        path = tmp_path_factory.mktemp("input") / name
        scipy.io.savemat(path, variables) if name.endswith(".mat") else np.savez(path, **variables)
        return path

    return write


@pytest.fixture
def own(save):
    return lambda **sizes: save("stored.npz", **links(**sizes), power_w=2, noise_w=0.5)


def links(T=5, K=2, N=3, M=4):
    rng = np.random.default_rng(0)
    shapes = {"direct": (T, K, N), "incident": (T, M, N), "reflected": (T, K, M)}
    return {name: rng.normal(size=(*shape, 2)) @ [1, 1j] for name, shape in shapes.items()}


def before_each_solve(monkeypatch, action):
    original, calls = pyirs.JointOptimizer.solve, iter(range(99))

    def solve(self, realization, rng=None):
        action(next(calls))
        return original(self, realization, rng)

    monkeypatch.setattr(pyirs.JointOptimizer, "solve", solve)


@pytest.mark.parametrize(("T", "K", "N"), [(1, 3, 1), (2, 3, 2), (2, 1, 1)])
def test_the_rates_in_a_mat_file_follow_from_its_design(solve, own, T, K, N):
    assert solve(own(T=T, K=K, N=N), "--out out.mat") == 0
    out = scipy.io.loadmat("out.mat")
    assert (out["beamformers"].shape, out["phases"].shape, out["min_rate"].shape) == ((N, K, T), (4, T), (1, T))
    for t in range(T):
        assert sorted(out["order"][:, t]) == list(range(1, K + 1))
        order = out["order"][:, t].astype(int) - 1
        h = (
            out["direct"][..., t]
            + out["reflected"][..., t] * np.exp(1j * out["phases"][:, t]) @ out["incident"][..., t]
        )
        heard = abs(h[order] @ out["beamformers"][:, order, t]) ** 2
        sinrs = [min(heard[k, s] / (heard[k, s + 1 :].sum() + 0.5) for k in range(s, K)) for s in range(K)]
        assert out["rates"][order, t] == pytest.approx(np.log2(1 + np.array(sinrs)))
    assert out["min_rate"].min() > 0.1


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".h5"])
@pytest.mark.parametrize("name", ["--incident 'G[T,M,N]' --reflected 'Hr[T,K,M]'", "--cascade 'C[T,K,M,N]'"])
def test_the_output_reads_back_without_a_mapping(solve, save, suffix, name):
    truth = links(T=2)
    cascade = truth["reflected"][..., None] * truth["incident"][:, None]
    path = save("v7.mat", d=truth["direct"][:, 1], G=truth["incident"], Hr=truth["reflected"], C=cascade)
    assert solve(path, f"--direct none 'd[T,N]' {name} --power-dbm 20 --noise-dbm -10 --bits 2 --out out{suffix}") == 0
    channels = pyirs.read_channels(f"out{suffix}")
    np.testing.assert_allclose([draw.cascade for draw in channels], cascade)
    np.testing.assert_array_equal([draw.direct for draw in channels], truth["direct"] * [[0], [1]])
    assert (channels[1].power_w, channels[1].noise_w, channels[1].bits) == pytest.approx((0.1, 1e-4, 2))


@pytest.mark.parametrize(
    ("options", "make"),
    [
        ("--certify", lambda: pyirs.JointOptimizer(certify=True)),
        ("--optimizer alternating --ordering direct", lambda: pyirs.AlternatingOptimizer(ordering="direct")),
        ("--optimizer ClosedFormOptimizer", lambda: pyirs.ClosedFormOptimizer()),
        ("--optimizer oma --dynamic", lambda: pyirs.OMAOptimizer(dynamic=True)),
        ("--optimizer sdma --without-irs", lambda: pyirs.WithoutIRS(pyirs.SDMAOptimizer())),
        (
            "--optimizer rsma --objective min-power --rate 0.5",
            lambda: pyirs.RSMAOptimizer(objective=pyirs.MinPower(0.5)),
        ),
        (
            "--objective sum-rate --weights 1 3 --rate 0.2 0.1",
            lambda: pyirs.JointOptimizer(objective=pyirs.SumRate(weights=[1, 3], min_rate=[0.2, 0.1])),
        ),
        (
            "--random-phases --nmse-db -10",
            lambda: pyirs.ImperfectCSI(pyirs.RandomPhases(pyirs.JointOptimizer()), nmse_db=-10),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_flags_choose_the_optimizer(solve, own, options, make):
    path = own(N=1)
    assert solve(path, f"{options} --draws 2 --seed 7 --no-channels --out out.h5") == 0
    expected = make().solve(pyirs.read_channels(path)[1], np.random.default_rng([7, 1]))
    with h5py.File("out.h5") as out:
        for name in (*expected.design_fields, "coefficients", "rates", "upper_bound"):
            if getattr(expected, name) is not None:
                np.testing.assert_allclose(out[name][1], getattr(expected, name))
        assert (out["status"].asstr()[1], out["spent_power_w"][1]) == (expected.status, expected.power_w)
        assert (len(out["rates"]), "direct" in out) == (2, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--optimizer rsma --certify", "--certify does not apply to rsma"),
        ("--optimizer alternating --objective sum-rate", "--objective does not apply"),
        ("--objective min-power", "--rate goes with"),
        ("--weights 1 2", "--weights does not apply"),
        ("--objective sum-rate --weights 1 2 3", "one for each of the 2 users"),
        ("--optimizer closed-form", "ClosedFormOptimizer"),
        ("--out out.csv", "no known format"),
        ("--draws 0", "--draws=0"),
        ("--at users=2", "campaign"),
        ("--objective secrecy-rate", "needs --eavesdroppers"),
        ("--objective secrecy-rate --eavesdroppers 2", "eavesdroppers"),
        ("--circuit-w 1", "--circuit-w does not apply to max-min: give --objective energy-efficiency"),
        ("--optimizer sdma --cluster-size 2", "--cluster-size does not apply to sdma"),
        ("--robust", "--nmse-db"),
        ("--stations 2 2", "stations hold 4 antennas"),
        ("--stations 1 2 --serving 1 2", "serving holds 2"),
        ("--power-dbm 10 20", "power_dbm has 2 entries, but the stations are 1"),
        ("--noise-dbm -1 -2 -3", "one for each of the 2 users"),
        ("--surface star", "needs --sides"),
        ("--surface star --sides behind", "behind"),
        ("--surface star --sides front behind --group 2", "--group does not apply to --surface star"),
        ("--surface connected --group 3", "group=3"),
        ("--surface connected --bits 2", "does not apply to a ConnectedModel"),
        ("--surface connected --surface passive", "give each its --elements"),
        ("--surface measured --states 1 -1.5i", "states"),
        ("--surface connected --optimizer alternating", "AlternatingOptimizer"),
    ],
)
def test_a_wrong_option_gets_one_line_and_no_file(solve, own, capsys, options, cause):
    assert solve(own(), options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not os.listdir()


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".h5"])
def test_an_output_without_a_surface_reads_back(solve, own, suffix):
    assert solve(own(T=1), f"--without-irs --out out{suffix}") == 0
    (draw,) = pyirs.read_channels(f"out{suffix}")
    np.testing.assert_array_equal(draw.direct, links(T=1)["direct"][0])
    assert draw.num_elements == 0


def test_the_suggested_command_works(solve, save, capsys):
    truth = links()
    assert solve(save("v7.mat", G=truth["incident"], Hr=truth["reflected"])) == 1
    assert main(shlex.split(capsys.readouterr().err.splitlines()[-1])[1:]) == 0
    assert os.listdir() == ["v7_solved.mat"]


def test_a_bad_draw_costs_only_itself(solve, save, capsys):
    truth = links(T=3)
    truth["incident"][0, 0, 0] = np.inf
    assert solve(save("stored.npz", **truth, power_w=1, noise_w=1), "--out out.npz") == 1
    assert "draw 0 of stored.npz: incident[0, 0]" in capsys.readouterr().err
    out = np.load("out.npz")
    assert (out["status"][0], out["order"][0].tolist()) == ("failed", [-1, -1])
    assert np.isfinite(out["rates"]).tolist() == [[False] * 2, [True] * 2, [True] * 2]


@pytest.fixture
def interrupted(solve, own, monkeypatch):
    """Stops a run at its third draw. Gives the input, and a list of the draws solved since."""

    def run(number=signal.SIGTERM, out="out.npz"):
        path, calls = own(), []
        before_each_solve(monkeypatch, lambda call: signal.raise_signal(number) if call == 2 else calls.append(call))
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
        try:
            assert solve(path, f"--out {out} --random-phases --workers 1") == 128 + number
        finally:
            signal.signal(signal.SIGINT, previous)
        calls.clear()
        return path, calls

    return run


def assert_same(first, second):
    first, second = np.load(first), np.load(second)
    assert sorted(first) == sorted(second)
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], strict=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_what_is_finished_and_the_same_command_resumes(solve, interrupted, number):
    path, calls = interrupted(number)
    assert (np.load("out.npz")["status"] == "pending").tolist() == [False, False, True, True, True]
    assert solve(path, "--out out.npz --random-phases") == 0
    assert (len(calls), os.listdir()) == (3, ["out.npz"])
    assert solve(path, "--out whole.npz --random-phases") == 0
    assert_same("out.npz", "whole.npz")


@pytest.mark.parametrize(("option", "solved"), [("--accept-changes", 3), ("--force", 5)])
def test_a_resume_mixes_no_unlike_draws_unasked(solve, interrupted, capsys, option, solved):
    path, calls = interrupted(out="out.mat")
    assert solve(path, "--out out.mat --random-phases --seed 1") == 1
    assert "before --seed changed" in capsys.readouterr().err
    os.utime(path, (0, 0))
    assert solve(path, "--out out.mat --random-phases") == 1
    assert "before the files changed" in capsys.readouterr().err
    assert solve(path, f"--out out.mat --random-phases {option}") == 0
    assert (len(calls), os.listdir()) == (solved, ["out.mat"])


def test_a_resume_keeps_draws_beyond_its_own_and_a_file_that_it_did_not_write(solve, interrupted):
    path, calls = interrupted()
    assert (solve(path, "--out out.npz --random-phases --draws 1"), calls) == (0, [])
    Path("out.npz").write_text("mine")
    assert (solve(path, "--out out.npz --random-phases"), Path("out.npz").read_text()) == (1, "mine")
    assert (solve(path, "--out out.npz --random-phases --force"), len(calls)) == (0, 3)


def test_a_killed_run_resumes_on_workers_to_the_same_result(solve, own, monkeypatch, capsys):
    path, options = own(T=12), "--random-phases --out"
    code = (
        "import os, sys, pyirs.cli, pyirs.store.file.journal as journal, pyirs.campaign.batch_plan as plan\n"
        "from pyirs.cli.solve.job import DrawJob\n"
        "journal.SAVE_SECONDS, plan.BATCH_SECONDS, solve = -1, 0, DrawJob._solve\n"
        "DrawJob._solve = lambda self, draw: os._exit(9) if draw == 3 else solve(self, draw)\n"
        "pyirs.cli.main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", code, "solve", path, "--workers", "1", *options.split(), "out.npz"]
    assert subprocess.run(command).returncode == 9
    assert solve(path, f"{options} whole.npz") == 0

    here = []
    before_each_solve(monkeypatch, here.append)
    monkeypatch.setattr(driver, "allotted_cpus", lambda: 2)
    monkeypatch.setattr(driver, "ALONE_SECONDS", 0)
    monkeypatch.setattr(driver, "START_SECONDS", 0)
    assert solve(path, f"{options} out.npz") == 0
    assert ("Resuming: 3 of 12" in capsys.readouterr().out, len(here)) == (True, 1)
    assert_same("out.npz", "whole.npz")


@pytest.mark.parametrize(
    "command",
    [
        "--power-dbm 1e1 --noise-dbm -1e2 --direct direct[T,K,N] {}",
        "--direct direct[T,K,N] --power-dbm 10 --noise-dbm -.1E+3 {}",
        "--direct direct[T,K=0,N] direct[T,K=1,N] --noise-dbm=-1e2 --objective sum-rate --rate 0 0 {} --power-dbm 10.",
    ],
)
def test_numbers_in_any_form_and_a_file_after_a_list(solve, own, command):
    assert main(["solve", "--draws", "2e0", *command.format(own()).split()]) == 0
    channels = pyirs.read_channels("stored_solved.npz")
    assert (len(channels), channels[0].num_users, channels[0].power_w, channels[0].noise_w) == (2, 2, 0.01, 1e-13)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("--direct H[K,N]", "required: FILE"),
        ("a.mat --group 2", "after that surface's --surface"),
        ("a.mat --surface star --sides 0 1", "give front or behind"),
        ("a.mat --serving 0 0.5", "not a whole number"),
    ],
)
def test_a_malformed_command_gets_the_usage(capsys, command, cause):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", *command.split()])
    assert cause in capsys.readouterr().err


def test_nothing_is_overwritten_unasked(solve, own, monkeypatch):
    path, target = own(T=1), Path("out.npz")
    target.write_text("mine")
    before = path.read_bytes()
    assert (solve(path, "--out out.npz"), solve(path, f"--out '{path}' --force")) == (1, 1)
    assert (target.read_text(), path.read_bytes()) == ("mine", before)
    assert solve(path, "--out out.npz --force") == 0
    assert len(pyirs.read_channels(target)) == 1

    before_each_solve(monkeypatch, lambda call: Path("late.npz").write_text("mine"))
    assert solve(path, "--out late.npz") == 0
    assert Path("late.npz").read_text() == "mine"
    assert len(pyirs.read_channels(*Path().glob("late-*.npz"))) == 1


def test_a_full_disk_leaves_the_old_file(solve, own, monkeypatch, capsys):
    def fail(stream, variables):
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setitem(writing.WRITERS, ".mat", fail)
    Path("out.mat").write_text("old")
    assert solve(own(T=1), "--out out.mat --force") == 1
    assert "No space left" in capsys.readouterr().err
    assert (sorted(os.listdir()), Path("out.mat").read_text()) == (["out.mat", "out.mat.journal"], "old")


def test_too_large_an_output_is_refused_at_once(solve, own, monkeypatch, capsys):
    monkeypatch.setattr(variables, "MAX_ARRAY_BYTES", 900)
    assert solve(own()) == 1
    assert "--no-channels" in capsys.readouterr().err
    assert not os.listdir()
    assert solve(own(), "--no-channels") == 0


@pytest.mark.skipif(not EXTERNAL.is_dir(), reason="the published files are not here")
def test_published_files(solve):
    levels = "--power-dbm 10 --noise-dbm -20"
    kumar = "--direct h_ab[N] h_ae[N] --incident H_ai[M,N] --reflected h_ib[M] h_ie[M]"
    assert solve(EXTERNAL / "kumar_channels.mat", f"{kumar} {levels}") == 0
    assert solve(EXTERNAL / "ye_channels.mat", f"--incident GH_all[N,M,T] --reflected hrc_all[M,T] {levels}") == 0
    assert scipy.io.loadmat("kumar_channels_solved.mat")["min_rate"] > 1
    assert scipy.io.loadmat("ye_channels_solved.mat")["min_rate"][0, 0] > np.log2(1 + 0.095394 * 1000)

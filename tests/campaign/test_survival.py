import errno
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import pyirs
from pyirs.campaign import batch_plan
from pyirs.cli import main
from pyirs.store.file import disk, journal, reading
from pyirs.store.file.paths import journal_folder

SCRIPT = Path(__file__).with_name("killable.py")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "rates.h5"
    subprocess.run([sys.executable, SCRIPT, path, "1"], check=True, capture_output=True)
    return pyirs.load(path)


@pytest.fixture
def start(path):
    started = []

    def start(workers=1):
        command = [sys.executable, SCRIPT, path, str(workers)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, preexec_fn=listen))
        started[-1].stdout.readline()
        return started[-1]

    def listen():  # a shell's background job inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    yield start
    for process in started:
        with process:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def done(results):
    return sum((results[name].status != "pending").sum() for name in results)


def assert_like_unbroken(toys, path, unbroken):
    results = pyirs.load(path)
    toys.assert_same(results, unbroken)
    np.testing.assert_equal(results.channels, unbroken.channels)
    np.testing.assert_equal(results["slots"].designs, unbroken["slots"].designs)
    np.testing.assert_array_equal(results["slots"].history, unbroken["slots"].history)
    assert results.finished
    assert not journal_folder(path).exists()


@pytest.mark.parametrize(("seed", "workers", "stops"), [(0, 1, "KILL TERM KILL INT KILL"), (1, 2, "INT KILL")])
def test_kills_at_random_moments_lose_nothing_saved(toys, start, path, unbroken, seed, workers, stops):
    rng, log, saved = np.random.default_rng(seed), f"{path}.log", 0
    for stop in stops.split():
        goal = len(toys.lines(log)) + rng.integers(4, 15)
        process = start(workers)
        wait_until(lambda: len(toys.lines(log)) >= goal or process.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.03))
        process.send_signal(signal.Signals[f"SIG{stop}"])
        process.wait()
        results = pyirs.load(path)
        assert done(results) >= saved
        saved, ran = done(results), results["logged"].status != "pending"
        np.testing.assert_array_equal(results["logged"].rates[ran], unbroken["logged"].rates[ran])
    assert saved > 0
    assert start().wait() == 0
    assert_like_unbroken(toys, path, unbroken)
    assert len(toys.lines(log)) <= 80 + len(stops.split()) * workers * 10  # a kill costs each worker about one batch


def test_a_live_run_can_be_read_but_not_joined_and_its_workers_die_with_it(toys, start, run, path, capsys):
    process = start(workers=2)
    wait_until(lambda: len(set(toys.lines(f"{path}.log"))) == 2 or process.poll() is not None)
    process.send_signal(signal.SIGSTOP)
    assert not pyirs.load(path).finished
    assert main(["info", str(path)]) == 0
    assert "unfinished" in capsys.readouterr().out
    with pytest.raises(RuntimeError, match="being written by another run"):
        run()
    workers = [psutil.Process(int(pid)) for pid in set(toys.lines(f"{path}.log"))]
    process.kill()
    wait_until(lambda: all(map(has_ended, workers)))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_reader_that_a_merge_overtakes_starts_over(toys, run, path, monkeypatch):
    with monkeypatch.context() as patch:  # as if killed before the last merge
        merge = journal.Journal.merge
        patch.setattr(journal.Journal, "merge", lambda self: self.table.finished or merge(self))
        expected = run()
    entries = reading._entries

    def overtaken(*arguments):
        monkeypatch.undo()
        listed = entries(*arguments)
        assert listed
        run()
        return listed

    monkeypatch.setattr(reading, "_entries", overtaken)
    toys.assert_same(pyirs.load(path), expected)


def test_a_second_run_in_the_same_process_is_refused(run, path):
    errors = []

    def second():
        with pytest.raises(RuntimeError) as error:
            run()
        errors.append(error)

    with disk.locked(journal_folder(path), path):
        (thread := threading.Thread(target=second)).start()
        thread.join()
    assert errors[0].match("another run")
    assert run().finished


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_keep_a_dead_runs_lock(run, path):
    def dying_run():
        with disk.locked(journal_folder(path), path):
            if not os.fork():
                os.close(writer)
                os.read(reader, 1)  # lives until the test ends
            os._exit(0)

    reader, writer = os.pipe()
    process = multiprocessing.get_context("fork").Process(target=dying_run)
    process.start()
    try:
        wait_until(lambda: process.exitcode is not None)
        assert (journal_folder(path) / "lock").exists()
        assert run().finished
    finally:
        os.close(writer)
        os.close(reader)


def test_a_really_full_disk(toys, tmp_path, unbroken):
    (small := tmp_path / "small").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=250k tmpfs "$0"'
    if not shutil.which("unshare") or subprocess.run([*private, mount, small], capture_output=True).returncode:
        pytest.skip("this system lets no test mount a small file system")
    steps = f"""{mount}; ln -s "$0/../log" "$0/rates.h5.log"
        "$1" "$2" "$0/rates.h5" 1 && exit 9
        cp -r "$0" "$0/../full"; mount -o remount,size=9m "$0"
        "$1" "$2" "$0/rates.h5" 1 && cp -r "$0" "$0/../resumed"
    """
    outcome = subprocess.run([*private, steps, small, sys.executable, SCRIPT], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    assert "No space left on device). What was saved is safe" in outcome.stderr
    assert 0 < done(pyirs.load(tmp_path / "full/rates.h5")) < done(unbroken)
    assert_like_unbroken(toys, tmp_path / "resumed/rates.h5", unbroken)


@pytest.mark.parametrize("seed", range(4))
def test_a_disk_that_fills_at_a_random_write(toys, run, fresh, path, monkeypatch, seed):
    changes = {"optimizers": {"flaky": toys.Flaky()}, "trials": 5, "store": "designs"}
    writes, fsync = iter(range(2 * np.random.default_rng(seed).integers(0, 12))), os.fsync

    def full(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        patch.setattr(batch_plan, "BATCH_SECONDS", 0)
        patch.setattr(journal, "SAVE_SECONDS", 0)
        with pytest.raises(OSError, match="make room, and run again"):
            run(**changes)
    toys.assert_same(run(**changes), fresh(**changes))
    assert list(path.parent.iterdir()) == [path]


def test_slow_trials_are_saved_one_by_one(toys, run, path, monkeypatch):
    monkeypatch.setattr(batch_plan, "BATCH_SECONDS", 0.001)
    monkeypatch.setattr(journal, "SAVE_SECONDS", 0.002)
    seen = []

    class Slow(toys.Even):
        def solve(self, realization, rng=None):
            note(done(pyirs.load(path)))
            time.sleep(0.004)
            return super().solve(realization, rng)

    note = seen.append
    run(optimizers={"a": Slow(), "b": Slow()}, trials=3)
    assert seen == list(range(12))


def test_a_deleted_files_journal_is_not_mixed_in(toys, start, run, fresh, path):
    process = start()
    wait_until(lambda: len(toys.lines(f"{path}.log")) > 30)
    process.kill()
    process.wait()
    path.unlink()
    run()
    toys.assert_same(pyirs.load(path), fresh())

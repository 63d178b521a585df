import multiprocessing
import re
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import pyirs
from pyirs.cli import main


@pytest.fixture
def study(toys):
    optimizers = {"flaky": toys.Flaky(), "slots": toys.Slots(0.5), "random": pyirs.RandomPhases(toys.Even())}
    return {"optimizers": optimizers, "trials": 100, "stop_within": 0.15}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_worker_processes_give_the_same_bits_and_tracebacks(toys, run, fresh, study):
    toys.assert_same(run(workers=2, **study), fresh(**study))


@pytest.mark.parametrize(
    "make", [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))]
)
def test_standard_executors_give_the_same_bits(toys, run, fresh, study, make):
    with make() as executor:
        toys.assert_same(run(workers=None, executor=executor, **study), fresh(**study))
        assert executor.submit(abs, -1).result() == 1


def test_dask_gives_the_same_bits(toys, run, fresh, study, client):
    toys.assert_same(run(workers=None, executor=client, **study), fresh(**study))


def test_a_large_scenario_reaches_dask_workers(toys, run, fresh, rayleigh, client):
    changes = {"network": [rayleigh(seed, elements=100) for seed in range(40)], "sweep": {}, "trials": 40}
    toys.assert_same(run(workers=None, executor=client, **changes), fresh(**changes))


@pytest.mark.parametrize("pool", ["ours", "dask"])
def test_a_killed_worker_costs_nothing(toys, run, fresh, tmp_path, request, pool):
    deadly = toys.Deadly(toys.scenario().draw(7, power_dbm=30).direct[0, 0], once=tmp_path / "killed")
    executor = request.getfixturevalue("client") if pool == "dask" else None
    results = run(workers=2, executor=executor, optimizers={"even": deadly})
    assert (tmp_path / "killed").exists()
    toys.assert_same(results, fresh())


def test_a_trial_that_always_kills_its_worker_fails_alone(toys, run):
    deadly = toys.Deadly(toys.scenario().draw(2, power_dbm=30).direct[0, 0])
    results = run(workers=2, optimizers={"a": deadly, "b": toys.Even()}, sweep={"power_dbm": [30]}, trials=4)
    assert [(failure.optimizer, failure.trial) for failure in results.failures] == [("a", 2)]
    assert "killed its worker" in results.failures[0].traceback
    assert results["a"].count("converged") + results["b"].count("converged") == 7


def test_a_broken_executor_ends_the_run_with_its_work_saved(toys, run, fresh, tmp_path, path):
    deadly = toys.Deadly(toys.scenario().draw(7, power_dbm=30).direct[0, 0], once=tmp_path / "killed")
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(RuntimeError, match="the executor has stopped"):
        run(executor=pool, optimizers={"even": deadly})
    assert pyirs.load(path)["even"].count("converged").sum() > 0
    toys.assert_same(run(optimizers={"even": deadly}), fresh())


def test_what_cannot_be_pickled_is_refused_clearly(toys, run, path):
    optimizer = toys.Even()
    optimizer.lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent to other processes.*workers=1"):
        run(workers=2, optimizers={"even": optimizer})
    assert not path.exists()
    assert run(optimizers={"even": optimizer}).finished


def test_blas_has_one_thread_in_a_trial_and_only_there(toys, run):
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    class Watching(toys.Even):
        def solve(self, realization, rng=None):
            assert min(threads()) == 1
            return super().solve(realization, rng)

    with threadpoolctl.threadpool_limits(2):
        before = threads()
        assert not run(optimizers={"a": Watching()}, trials=1).failures
        assert threads() == before


UNGUARDED = """
import dataclasses, pyirs

@dataclasses.dataclass
class Mine(pyirs.Optimizer):
    label: str = "mine"

    def solve(self, realization, rng=None):
        return pyirs.WithoutIRS(pyirs.ClosedFormOptimizer()).solve(realization, rng)

scenario = pyirs.Scenario(network=pyirs.presets.paper, optimizers={"mine": Mine()}, trials=20)
"""


def test_a_script_without_a_main_guard_and_the_same_script_on_a_scheduler(toys, tmp_path, client):
    script = tmp_path / "study.py"
    script.write_text(UNGUARDED + "pyirs.Campaign(scenario, 'local.h5').run(workers=2)")
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, capture_output=True)
    script.write_text(UNGUARDED)
    tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert main(["run", str(script), "--scheduler", client.scheduler.address, "--out", str(tmp_path)]) == 0
    assert client.run(lambda dask_worker: dask_worker.state.executed_count) != tasks
    local = pyirs.load(tmp_path / "local.h5")
    assert np.isfinite(local["mine"].min_rate).all()
    toys.assert_same(pyirs.load(tmp_path / "study.h5"), local)


def test_the_manuals_slurm_recipe_with_a_stand_in_for_sbatch(toys, fresh, tmp_path, monkeypatch):
    dask = pytest.importorskip("dask")
    pytest.importorskip("dask_jobqueue")
    manual = (Path(__file__).parents[2] / "docs/cluster.md").read_text(encoding="utf-8")
    names = {"pyirs": pyirs}
    exec(re.search(r"def run_on_slurm.*?(?=```)", manual, re.DOTALL)[0], names)
    commands = {
        "sbatch": f'cp "$1" {tmp_path}/job; set -m; bash {tmp_path}/job >/dev/null 2>&1 & echo Submitted batch job $!',
        "scancel": 'kill -- "-$1"',
    }
    for name, command in commands.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{command}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    on_loopback = {
        "scheduler-options": {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "worker-extra-args": ["--host 127.0.0.1", "--no-dashboard", "--dashboard-address 127.0.0.1:0"],
    }
    with dask.config.set({f"jobqueue.slurm.{name}": value for name, value in on_loopback.items()}):
        results = names["run_on_slurm"](toys.scenario(), tmp_path / "rates.h5", jobs=1, cores=1)
    assert "#SBATCH -t 02:00:00" in (tmp_path / "job").read_text()
    toys.assert_same(results, fresh())


def test_drops_of_many_slots_run_on_dask(toys, run, fresh, client):
    optimizers = {"scheduled": pyirs.Scheduled(pyirs.SDMAOptimizer(), users=1), "plain": toys.Even()}
    changes = {"network": pyirs.presets.paper, "optimizers": optimizers, "slots": 4, "trials": 3}
    toys.assert_same(run(workers=None, executor=client, **changes), fresh(**changes))

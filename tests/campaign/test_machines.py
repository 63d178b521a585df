"""Other machines, by simulation: batch systems, Windows, NFS and macOS. And a real notebook."""

import errno
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

import pyirs
from pyirs.campaign import batch_plan
from pyirs.campaign.parallel import cpus, pools
from pyirs.store.file import disk, journal, reading


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        ({}, 64),
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "16"}, 4),
        ({"CPUS_ON_NODE": "1"}, 1),
        ({"JOB_CPUS_PER_NODE": "6(x2),3"}, 6),
        ({"CPUS_ON_NODE": "8", "STEP_TASKS_PER_NODE": "4(x2)"}, 2),
        ({"CPUS_PER_TASK": "128"}, 64),
        ({"CPUS_PER_TASK": "", "CPUS_ON_NODE": "many"}, 64),
    ],
)
def test_the_workers_obey_slurms_allotment(toys, monkeypatch, job, expected):
    monkeypatch.setattr(cpus.loky, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", {f"SLURM_{name}": value for name, value in job.items()})
    pool = pools.open_pool(toys.scenario(), None, None)
    pool.close()
    assert pool.width() == expected


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        ({"PBS_JOBID": "7.head", "NCPUS": "6"}, 6),
        ({"PBS_JOBID": "7.head", "PBS_NUM_PPN": "3", "PBS_NP": "12"}, 3),
        ({"LSB_JOBID": "7", "LSB_DJOB_NUMPROC": "5"}, 5),
        ({"LSB_JOBID": "7", "LSB_DJOB_NUMPROC": "12", "LSB_MCPU_HOSTS": "n01 4 n02 8 "}, 4),
        ({"JOB_ID": "7", "SGE_ROOT": "/opt/sge", "NSLOTS": "9"}, 9),
        ({"JOB_ID": "7", "NSLOTS": "9", "PE_HOSTFILE": "hosts"}, 2),
        ({"JOB_ID": "7", "NSLOTS": "9", "PE_HOSTFILE": "gone"}, 9),
        ({"PBS_JOBID": "7", "NCPUS": "1", "SLURM_CPUS_PER_TASK": "8"}, 8),
        ({"PBS_JOBID": "7.head", "NCPUS": "all"}, 64),
        ({"NCPUS": "2", "NSLOTS": "2"}, 64),
    ],
)
def test_other_batch_systems_allot_this_hosts_cpus(monkeypatch, tmp_path, job, expected):
    (tmp_path / "hosts").write_text("n01.site 2 all.q@n01 UNDEFINED\nn02.site 7 all.q@n02 UNDEFINED\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cpus.loky, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", job)
    assert cpus.allotted_cpus() == expected


def refuse_replacing(monkeypatch, path, refuses):
    replace = os.replace

    def as_on_windows(source, target):
        if target == path and refuses():
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)


def test_a_brief_reader_on_windows_only_delays_the_writing(toys, run, fresh, path, monkeypatch):
    refusals = iter([True, True, False, True])
    refuse_replacing(monkeypatch, path, lambda: next(refusals, False))
    run()
    toys.assert_same(pyirs.load(path), fresh())


def test_a_lasting_reader_on_windows_is_named_and_loses_nothing(toys, run, fresh, path, monkeypatch):
    with monkeypatch.context() as patch:
        for module, name, value in [(disk, "REPLACE_SECONDS", 0), (batch_plan, "BATCH_SECONDS", 0)]:
            patch.setattr(module, name, value)
        for name, value in {"SAVE_SECONDS": 0, "MERGE_ENTRIES": 2}.items():
            patch.setattr(journal, name, value)
        refuse_replacing(patch, path, path.exists)
        with pytest.raises(PermissionError, match=r"another program has the file open.*close it there"):
            run(trials=4)
    toys.assert_same(pyirs.load(path), fresh(trials=4))
    assert run(trials=4).finished


DRIVER = """
import os, time
from pyirs.campaign.parallel.processes import WorkerProcesses
workers = WorkerProcesses(1)
report = lambda: (os.getpid(), os.getppid(), os.environ["VECLIB_MAXIMUM_THREADS"])
print(*workers.submit(report).result(), flush=True)
workers.submit(time.sleep, 600).result()
"""


def test_workers_end_with_their_driver_where_the_parents_id_never_changes(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os\nos.getppid = lambda: 4242")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "env": environment}
    with subprocess.Popen([sys.executable, "-c", DRIVER], **options) as driver:
        try:
            pid, parent, accelerate_threads = map(int, driver.stdout.readline().split())
            worker = psutil.Process(pid)
        finally:
            driver.kill()
    assert (parent, accelerate_threads) == (4242, 1)
    with pytest.raises((psutil.NoSuchProcess, ProcessLookupError)):  # noqa: PT012
        while worker.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.02)
        raise ProcessLookupError


def test_accelerate_has_one_thread_in_a_trial_and_only_there(toys, run, monkeypatch):
    modes = [0]
    library = SimpleNamespace(BLASGetThreading=lambda: modes[-1], BLASSetThreading=modes.append)
    monkeypatch.setattr(cpus, "_accelerate", lambda: library)
    seen = set()
    run(network=lambda power_dbm: seen.add(modes[-1]) or toys.Fading(power_dbm))
    assert (seen, modes[-1]) == ({1}, 0)


@pytest.mark.parametrize(
    "error",
    [OSError(errno.ESTALE, "Stale file handle"), OSError(f"Can't read data (errno = {errno.ESTALE}, error message")],
)
def test_a_stale_handle_is_tried_again_and_never_called_damage(toys, run, path, monkeypatch, error):
    expected, whole, errors = run(), reading._whole, [error]

    def stale(*arguments):
        if errors:
            raise errors.pop()
        return whole(*arguments)

    monkeypatch.setattr(reading, "_whole", stale)
    monkeypatch.setattr(reading, "_STALE_PAUSES", (0, 0))
    toys.assert_same(pyirs.load(path), expected)
    errors += [error] * 3
    with pytest.raises(OSError, match="Stale NFS file handle"):
        pyirs.load(path)


CELLS = [
    """
import os, pyirs
class Mine(pyirs.Optimizer):
    def solve(self, realization, rng=None):
        with open("solved", "a") as log:
            print(os.getpid(), file=log)
        return pyirs.JointOptimizer().solve(realization, rng)
""",
    """
sweep = {"power_dbm": [0, 10]}
scenario = pyirs.Scenario(network=pyirs.presets.paper, sweep=sweep, optimizers={"<b>": Mine()}, trials=9)
pyirs.Campaign(scenario, "rates.h5").run(workers=2)
""",
]


def test_two_workers_from_a_real_jupyter_kernel(toys, tmp_path, monkeypatch):
    manager = pytest.importorskip("jupyter_client.manager")
    for name in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    messages = []
    kernel = manager.KernelManager(ip="127.0.0.1", kernel_name="")
    kernel._kernel_spec = manager.kernelspec.KernelSpec(
        argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    )
    kernel.start_kernel(cwd=str(tmp_path))
    client = kernel.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        for cell in [*CELLS, "# run again\n" + CELLS[0], CELLS[1]]:
            reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)["content"]
            assert reply["status"] == "ok", reply
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    solvers = toys.lines(tmp_path / "solved")
    assert (len(solvers), len(set(solvers))) == (18, 2)
    shown = [message["content"]["data"]["text/html"] for message in messages if message["msg_type"] == "execute_result"]
    mean = pyirs.load(tmp_path / "rates.h5")["<b>"].mean().value[1]
    assert "<th>&lt;b&gt;</th>" in shown[0]
    assert f"<td>10</td><td>{mean:.3f} ± " in shown[0]

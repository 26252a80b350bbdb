"""The numbers are the same however the work is split, and however it ends, nothing is left running."""

import concurrent.futures
import contextlib
import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
import types

import pytest

import pgxframe
from pgxframe.progress import listening
from pgxframe.scaffold import rendered
from pgxframe.workers import cluster, processes
from pgxframe.workers.pool import Workers
from tests import genomes
from tests.support import NORMAL, YAN, cli

SWEEP = ({"model": YAN, "looks": 2}, {"n": range(500, 560)})
LONG_SWEEP = ("sweep", "study.json", "--vary=n=100:90000:1")
WORKER = ("worker", "--nthreads=1", "--no-nanny")


def everything(folder, **where):
    bed = genomes.write_bed(folder / "g.bed", *genomes.simulated(30, 15_000))
    pgxframe.scan(bed, output=folder / "g.tsv", **where)
    simulated = pgxframe.simulate(pgxframe.design({"model": NORMAL, "looks": 2}), 150_000, **where)
    return (folder / "g.tsv").read_text(), simulated, pgxframe.sweep(SWEEP[0], {"n": [100, 200]}, **where)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_local_processes(tmp_path):
    assert everything(tmp_path, jobs=3) == everything(tmp_path)


@pytest.fixture
def dask(tmp_path):
    """Return a function that starts a scheduler or a worker on this machine, for this test only."""
    started = []

    def start(*arguments, **environment):
        private = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *private, "--scheduler-file=scheduler.json"]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path, env=os.environ | environment))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def address_with_workers(folder, count):
    import distributed

    file = folder / "scheduler.json"
    with distributed.Client(scheduler_file=file, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(count, timeout=60)
    return json.loads(file.read_text())["address"]


def test_a_real_scheduler_that_loses_a_worker(tmp_path, install, dask):
    def end_one(label, done, total):
        if done == 20:
            workers[0].kill()

    dask("scheduler", "--port=0")
    workers = [dask(*WORKER), dask(*WORKER)]
    address = address_with_workers(tmp_path, 2)
    assert everything(tmp_path, scheduler=address) == everything(tmp_path)
    with listening(end_one):
        assert pgxframe.sweep(*SWEEP, scheduler=address) == pgxframe.sweep(*SWEEP)
    assert workers[0].wait(5) == -signal.SIGKILL
    with pytest.raises(FileNotFoundError):
        list(Workers(scheduler=address).map(os.stat, [str(tmp_path / "absent")], {}))
    install("only-here", rendered("mine", "statistic")["pgxframe_mine/__init__.py"])
    with pytest.raises(pgxframe.PluginError, match=r"worker .* lacks the package only-here"):
        pgxframe.sweep({"model": YAN}, {"statistic": ["max3", "mine"]}, scheduler=address)


def test_a_late_worker_of_another_version_and_then_a_lost_scheduler(tmp_path, dask):
    info = tmp_path / "old" / "pgxframe-0.0.1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: pgxframe\nVersion: 0.0.1\n")
    scheduler, _ = dask("scheduler", "--port=0"), dask(*WORKER)
    address = address_with_workers(tmp_path, 1)
    results = Workers(scheduler=address).map(time.sleep, [0.02] * 500, {"pgxframe": pgxframe.__version__})
    next(results)
    late = dask(*WORKER, PYTHONPATH=str(info.parent))
    address_with_workers(tmp_path, 2)
    with pytest.raises(pgxframe.PluginError, match=r"worker tcp://.* has pgxframe 0\.0\.1; install"):
        list(results)
    late.terminate()
    late.wait()

    with running(tmp_path, *LONG_SWEEP, f"--scheduler={address}") as process:
        scheduler.kill()
        printed = messages(process)
    assert printed == [f"Error: the scheduler at {address} was lost; start it, and run the command again."]
    assert process.returncode == 2


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(pgxframe.WorkerError, match="does not answer"):
            pgxframe.sweep(*SWEEP, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


@contextlib.contextmanager
def running(folder, *arguments, hang_up=signal.SIG_DFL):
    """Yield a command that writes out.csv, in a process group of its own, once it has some results."""

    def as_from_a_shell():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, hang_up)

    (folder / "study.json").write_text(json.dumps(SWEEP[0]))
    command = [sys.executable, "-m", "pgxframe", *arguments, "-o", "out.csv"]
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=as_from_a_shell
    ) as process:
        try:
            wait_for_more_than(0, folder, process)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def written(folder):
    return sum(path.stat().st_size for path in [*folder.glob("*.partial"), *folder.glob(".pgxframe-*/*")])


def wait_for_more_than(size, folder, process):
    while written(folder) <= size:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def messages(process):
    """Return what a command said. Workers share its standard error, so this fails if one of them stays."""
    return [line for line in process.communicate(timeout=60)[1].splitlines() if not line.endswith("%")]


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGHUP)]
)
def test_a_signal_stops_every_process_of_a_sweep(send, number, tmp_path):
    with running(tmp_path, *LONG_SWEEP, "--jobs=2") as process:
        send(process.pid, number)
        assert (messages(process), process.returncode) == (["Interrupted."], 130)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".json", ".partial"]


def test_sigterm_stops_every_process_of_a_scan(tmp_path):
    genomes.write_bed(tmp_path / "g.bed", *genomes.simulated(30, 200_000))
    with running(tmp_path, "scan", "g.bed", "--jobs=2") as process:
        process.terminate()
        assert (messages(process), process.returncode) == (["Interrupted."], 130)
    assert sorted(os.listdir(tmp_path)) == ["g.bed", "g.bim", "g.fam", "study.json"]


def test_a_sweep_outlives_a_hang_up_under_nohup_and_a_killed_one_leaves_no_worker_or_lock(tmp_path):
    with running(tmp_path, *LONG_SWEEP, "--jobs=2", hang_up=signal.SIG_IGN) as process:
        os.killpg(process.pid, signal.SIGHUP)
        wait_for_more_than(written(tmp_path) + 10_000, tmp_path, process)
        with pytest.raises(pgxframe.DataError, match="another run is writing"):
            pgxframe.sweep(*SWEEP, output=tmp_path / "out.csv")
        process.kill()
        assert messages(process) == []
    cli("sweep", tmp_path / "study.json", "--vary=n=100,200", "-o", tmp_path / "out.csv")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".json", ".partial"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_workers_end_while_the_caller_still_holds_the_error():
    def interrupt(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    design = pgxframe.design({"model": NORMAL})
    for work in (lambda: pgxframe.sweep(*SWEEP, jobs=2), lambda: pgxframe.simulate(design, 1_000_000, jobs=2)):
        with listening(interrupt), pytest.raises(KeyboardInterrupt) as held:
            work()
        assert multiprocessing.active_children() == [], held


def test_a_worker_ended_while_sending_a_result_is_not_waited_for():
    script = """
from pgxframe.workers.pool import Workers

for _ in range(5):
    results = Workers(jobs=2).map(bytes, [10_000_000] * 20, {})
    next(results), next(results)
    results.close()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 100)])
def test_jobs_are_capped_on_windows(platform, expected, monkeypatch):
    asked = []

    def threads(jobs, initializer):
        asked.append(jobs)
        return concurrent.futures.ThreadPoolExecutor(1)

    monkeypatch.setattr(processes, "sys", types.SimpleNamespace(platform=platform))
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", threads)
    assert list(Workers(jobs=100).map(abs, [-1, -2], {})) == [1, 2]
    assert asked == [expected]

"""The numbers are the same however the work is split."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import pgxframe
from pgxframe.progress import listening
from pgxframe.scaffold import rendered
from pgxframe.trial import workers
from tests import genomes
from tests.support import NORMAL, YAN

SWEEP = ({"model": YAN, "looks": 2}, {"n": range(500, 560)})


def everything(folder, **where):
    bed = genomes.write_bed(folder / "g.bed", *genomes.simulated(30, 15_000))
    pgxframe.scan(bed, output=folder / "g.tsv", **where)
    simulated = pgxframe.simulate(pgxframe.design({"model": NORMAL, "looks": 2}), 150_000, **where)
    return (folder / "g.tsv").read_text(), simulated, pgxframe.sweep(SWEEP[0], {"n": [100, 200]}, **where)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_local_processes(tmp_path):
    assert everything(tmp_path, jobs=3) == everything(tmp_path)


def test_a_real_scheduler_that_loses_a_worker(tmp_path, install):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        return subprocess.Popen([*command, f"--scheduler-file={file}"], stderr=subprocess.DEVNULL, cwd=tmp_path)

    def end_one(label, done, total):
        if done == 20:
            processes[1].kill()

    file = tmp_path / "scheduler.json"
    processes = [start("scheduler", "--port=0"), *(start("worker", "--nthreads=1", "--no-nanny") for _ in range(2))]
    try:
        import distributed

        with distributed.Client(scheduler_file=file, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        address = json.loads(file.read_text())["address"]
        assert everything(tmp_path, scheduler=address) == everything(tmp_path)
        with listening(end_one):
            assert pgxframe.sweep(*SWEEP, scheduler=address) == pgxframe.sweep(*SWEEP)
        assert processes[1].wait(5) == -signal.SIGKILL
        install("only-here", rendered("mine", "statistic")["pgxframe_mine/__init__.py"])
        with pytest.raises(pgxframe.PluginError, match=r"worker .* lacks the package only-here"):
            pgxframe.sweep({"model": YAN}, {"statistic": ["max3", "mine"]}, scheduler=address)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(pgxframe.WorkerError, match="does not answer"):
            pgxframe.sweep(*SWEEP, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_ctrl_c_stops_every_process_cleanly(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(SWEEP[0]))
    command = [
        sys.executable,
        "-m",
        "pgxframe",
        "sweep",
        "study.json",
        "--vary=n=100:90000:1",
        "--jobs=2",
        "-o",
        "out.csv",
    ]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(path.stat().st_size for path in tmp_path.glob("*.partial")):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=60)[1]
    assert (process.returncode, printed.splitlines()[-1], "Traceback" in printed) == (130, "Interrupted.", False)
    assert not (tmp_path / "out.csv").exists()

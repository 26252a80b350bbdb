"""Speed and memory, as ratios against a peer measured in the same run.

Each module's ``measure`` yields its figures. ``python -m benchmarks [NAME ...]`` prints them.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

PGXFRAME = os.path.join(os.path.dirname(sys.executable), "pgxframe")


class Figure(NamedTuple):
    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    def __str__(self) -> str:
        low, high = self.at_least, self.at_most
        target = f">= {low:g}" if low is not None else f"<= {high:g}" if high is not None else ""
        missed = (low is not None and self.value < low) or (high is not None and self.value > high)
        verdict = "MISSED" if missed else "met" if target else ""
        return f"{self.what:<66}{self.value:>9.3g}  {target:<10}{verdict:<8}{self.detail}"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several timings."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*command: object, repeats: int = 1) -> tuple[float, float]:
    """Return the shortest time of a whole process in seconds, and its peak memory in MB."""
    # A process inherits its parent's peak, so a small one stands between.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    runs = [
        subprocess.check_output([sys.executable, "-c", launcher, *map(str, command)], env=environment).split()
        for _ in range(repeats)
    ]
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs) / per_megabyte


def design_memory(study: object) -> float:
    """Return the peak memory, in MB, of a process that designs a study."""
    return process(sys.executable, "-c", f"import pgxframe; pgxframe.design({study!r})")[1]

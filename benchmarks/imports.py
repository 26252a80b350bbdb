"""Loading every built-in plugin, against importing numpy and scipy.special."""

import os
import subprocess
import sys
from collections.abc import Iterator

from benchmarks import Figure

SCRIPT = """
import time
clock = [time.perf_counter()]
import numpy, scipy.special
clock.append(time.perf_counter())
from pgxframe import plugins
clock.append(time.perf_counter())
plugins()
clock.append(time.perf_counter())
print(*(after - before for before, after in zip(clock, clock[1:])))
"""


def measure() -> Iterator[Figure]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    runs = [
        map(float, subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment).split()) for _ in range(15)
    ]
    libraries, core, plugins = map(min, zip(*runs, strict=True))
    detail = f"{plugins * 1e3:.0f} ms, {libraries * 1e3:.0f} ms"
    yield Figure("loading the plugins over importing the libraries", plugins / libraries, at_most=0.25, detail=detail)
    yield Figure("the same, with the core", (core + plugins) / libraries, detail=f"{(core + plugins) * 1e3:.0f} ms")

import os
import sys

# The matrices are small, and the tests run in several processes already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Return a function that makes a module's source an installed plugin, for this test only."""
    from pgxframe.registry import installed

    site, modules = tmp_path / "site", []

    def install(package, source):
        modules.append(module := package.replace("-", "_"))
        info = site / f"{module}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[pgxframe]\n{package} = {module}\n")
        (site / f"{module}.py").write_text(source)
        monkeypatch.syspath_prepend(site)
        installed.cache_clear()

    yield install
    installed.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)

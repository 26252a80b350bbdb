"""A wheel and a git URL each give a working command outside the checkout."""

import json
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT


def environment(folder):
    """Return the scripts of an empty environment that borrows the libraries of this one, but not pgxframe."""
    venv.create(folder)
    packages = next(folder.glob("lib/python*/site-packages"))
    for library in sorted((ROOT / sysconfig.get_path("purelib")).iterdir()):
        if "pgxframe" not in library.name and library.suffix != ".pth":
            (packages / library.name).symlink_to(library)
    return folder / "bin"


def install(scripts, what):
    command = [
        scripts / "python",
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        what,
    ]
    subprocess.run(command, check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_command_works_elsewhere(source, tmp_path):
    scripts = environment(tmp_path / "venv")
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
        )
        install(scripts, next(tmp_path.glob("*.whl")))
    elif (ROOT / ".git").exists():
        install(scripts, f"git+{ROOT.as_uri()}")
    else:
        pytest.skip("not a git checkout")
    command = [scripts / "pgxframe", "design", "normal", "--effect", "0.1", "--alpha", "0.025", "--json"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout
    assert json.loads(printed)["n"] == 785  # (1.959964 + 0.841621)² / 0.1²
    assert len(list((tmp_path / "venv").glob("lib/*/site-packages/pgxframe*/py.typed"))) == 2

"""A wheel and a git URL each give a working command outside the checkout."""

import json
import os
import re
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


def test_the_tutorial_from_an_empty_folder(tmp_path):
    scripts, folder = environment(tmp_path / "venv"), tmp_path / "empty"
    install(scripts, ROOT)
    folder.mkdir()
    printed = ""
    for language, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL):
        if language == "python":
            (folder / "max-grid" / "pgxframe_max_grid" / "__init__.py").write_text(text)
            continue
        offline = text.replace("pip install", "python -m pip install --no-index --no-build-isolation")
        done = subprocess.run(
            ["sh", "-ec", offline], cwd=folder, env={"PATH": f"{scripts}:{os.defpath}"}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Warning" not in done.stderr
        printed += done.stdout
    assert "statistic max-grid: 8 of 8 checks passed" in printed
    assert "rs1\t" in printed
    assert json.loads((folder / "design.json").read_text())["versions"]["max-grid"] == "0.1.0"

"""Print pip constraints that hold every dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path


def constraints(project):
    """Return a pin for each dependency of the product, with its extras. The developers' tools are left free."""
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        if extra != "dev":
            requirements += more
    return [_pinned(requirement) for requirement in requirements]


def _pinned(requirement):
    found = re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement)
    if not found:
        raise SystemExit(f"{requirement!r} in pyproject.toml has no lowest version; give one with >=.")
    return f"{found[1]}=={found[2]}"


if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))
    print("\n".join(constraints(settings["project"])))

"""Comparisons with papers, peers, brute force and simulation.

Each is a function that takes ``full`` and yields a ``Gap`` for every figure compared. The tests run the
quick form; ``python -m tests.comparisons`` runs the full form and prints the worst gap of each kind.
"""

import importlib
import math
import pkgutil
from typing import NamedTuple


class Gap(NamedTuple):
    quantity: str
    error: float
    tolerance: float
    case: object = ""

    @property
    def share(self):
        """The error as a share of the tolerance. A missing number counts as the worst."""
        if math.isnan(self.error):
            return math.inf
        return abs(self.error) / self.tolerance if self.tolerance else math.inf if self.error else 0.0


def simulated_gap(quantity, found, expected, replicates, case="", slack=0.0):
    """Compare a simulated share with a computed one: four standard errors, plus ``slack`` for an approximation."""
    return Gap(quantity, found - expected, 4 * math.sqrt(expected * (1 - expected) / replicates) + slack, case)


def comparisons():
    """Return every public function of this package's modules whose name starts with ``compare_``."""
    names = [found.name for found in pkgutil.iter_modules(__path__) if found.name != "__main__"]
    modules = {name: importlib.import_module(f"{__name__}.{name}") for name in names}
    return {
        f"{name}.{key.removeprefix('compare_')}": value
        for name, module in modules.items()
        for key, value in vars(module).items()
        if key.startswith("compare_")
    }

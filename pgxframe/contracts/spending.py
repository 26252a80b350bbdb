"""The contract of a spending rule."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from pgxframe.contracts.component import Component
from pgxframe.errors import PluginError
from pgxframe.tolerances import SOLVED_CHANCE


def left_to_spend(allowed: float, spent: float) -> float:
    """Return what a look may spend, which includes what a discrete law could not spend earlier."""
    return allowed - spent if allowed > spent * (1 + SOLVED_CHANCE) else 0.0


class Spending(Component):
    """How much of an error rate may be used by each fraction of the information.

    This is Lan and DeMets's spending function: the bound of a look at the fraction t is the one that makes the chance
    under H0 of having rejected by then equal to ``spent(t, α)``.

    Examples
    --------
    >>> round(pgxframe.build(Spending, "pocock").spent(0.5, total=0.025), 5)
    0.0155
    """

    __slots__ = ()

    kind: ClassVar[str] = "spending"

    @abstractmethod
    def spent(self, fraction: float, total: float) -> float:
        """Return the error used by ``fraction``: never falling, from 0 at 0 to ``total`` at 1."""

    def pace(self, fraction: float, planned: Sequence[float]) -> float:
        """Return the fraction to give to ``spent``. A rule tied to the planned looks overrides this."""
        return fraction

    def is_searched(self) -> bool:
        """Return whether the searcher chooses what each look spends. By default it does if there are ``rivals``."""
        return bool(self.rivals())

    def rivals(self) -> Sequence["Spending"]:
        """Return the rules from which the searcher starts, and which it must beat, if it chooses the spending."""
        return ()

    def refusal(self, looks: int) -> str | None:
        """Return why this rule cannot serve so many looks, as a clause, or None if it can."""
        return None

    def allowed(self, fraction: float, total: float, planned: Sequence[float], sides: int = 1) -> float:
        """Return the error that a study may have used by ``fraction``. Each side spends its own share."""
        if fraction >= 1:
            return total
        found = self.spent(self.pace(fraction, planned), total / sides)
        if not found >= 0:
            raise PluginError(f"spending {self.name!r} returned {found} at the fraction {fraction:g}.")
        return min(sides * found, total)

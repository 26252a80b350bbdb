"""The contract of a futility rule, which goes with any stopping rule that has only efficacy bounds."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import attrs

from pgxframe.contracts.component import Component
from pgxframe.contracts.parameters import parameter
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.stopping import Interim


@attrs.frozen
class Futility(Component):
    """When to give up at an interim look.

    The one method serves the design and real looks alike. If the stops bind, the efficacy bounds are lowered to use
    the α that they save, whichever rule sets them.

    Examples
    --------
    >>> @attrs.frozen
    ... class DropHalf(Futility):
    ...     name: ClassVar[str] = "drop-half"
    ...
    ...     def bound(self, interim):
    ...         return interim.law.start(interim.n, interim.n).spend_below(0.5)[0]
    >>> design = pgxframe.design({"model": {"name": "normal", "effect": 0.2}, "looks": 2, "futility": DropHalf()})
    >>> round(design.under_h0.stop_futility[0], 6)
    0.5
    """

    kind: ClassVar[str] = "futility"
    only_spends: ClassVar[bool] = False
    """As for a stopping rule: whether it does nothing but spend the β that is allowed."""
    curtails: ClassVar[bool] = False
    """Whether it stops by conditional power. The conditional power that monitoring shows then leaves out the later
    futility stops, as the rule's own does."""

    binding: bool = parameter(False, help="Whether the stops must be obeyed, which buys lower efficacy bounds.")

    @abstractmethod
    def bound(self, interim: Interim) -> float:
        """Return the value at or below which an interim look stops, or −inf for none.

        At design, ``interim.planned`` has only the efficacy bounds. A real look is not asked about while every look
        has come as planned, nor if the nearest planned look has no futility bound.
        """

    def beta_spending(self, usual: Spending) -> Spending | None:
        """Return the rule that sets ``interim.beta_allowance`` at design, given the study's spending rule."""
        return None

    def refusal(self, setting: Setting, looks: int) -> str | None:
        """Return why this rule cannot serve the study, as a clause, or None if it can."""
        return None

    def explain(self) -> Iterable[str]:
        """Yield sentences about what the bounds mean."""
        return ()

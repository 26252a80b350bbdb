"""Which installed components fit together, found by asking them."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from pgxframe.contracts.component import Component
from pgxframe.contracts.model import Model
from pgxframe.contracts.null import Null
from pgxframe.contracts.statistic import Statistic
from pgxframe.contracts.stopping import Stopping
from pgxframe.errors import PgxframeError
from pgxframe.registry import installed
from pgxframe.search.searcher import refusal
from pgxframe.study.parse import as_study

_SMALL = 8
"""A size that every null can serve."""


@attrs.frozen(kw_only=True)
class Fit:
    """A model and a statistic that reads its data. Each null and stopping rule has its reason for refusing, or None."""

    model: str
    statistic: str
    nulls: Mapping[str, str | None]
    stopping: Mapping[str, str | None]


def examples(contract: type[Component]) -> Iterator[Any]:
    """Yield the example of each installed component of a kind that has a working one."""
    for entry in installed().of_kind(contract.kind):
        with contextlib.suppress(Exception):
            yield entry.component(**entry.component.example)


def reason_against(**components: Component) -> str | None:
    """Return why components do not make a study of two looks, or None if they do."""
    try:
        return refusal(as_study({**components, "looks": 2, "n": _SMALL}))
    except PgxframeError as error:
        return str(error)
    except Exception as error:
        return f"a component is broken: {type(error).__name__}: {error}"


def fits() -> list[Fit]:
    """Return every pair of a model and a statistic that some null serves, with what else fits it.

    Returns
    -------
    list of Fit
        Each is found by asking the components' examples.

    Examples
    --------
    >>> fit = next(fit for fit in pgxframe.fits() if (fit.model, fit.statistic) == ("single-arm", "count"))
    >>> fit.nulls["exact"] is None, fit.nulls["gaussian"] is None
    (True, False)
    """
    found, statistics, nulls, rules = [], [*examples(Statistic)], [*examples(Null)], [*examples(Stopping)]
    for model in examples(Model):
        for statistic in (statistic for statistic in statistics if model.summariser(statistic.reads)):
            reasons = {null.name: reason_against(model=model, statistic=statistic, null=null) for null in nulls}
            serving = sorted(
                (null for null in nulls if reasons[null.name] is None),
                key=lambda null: null.name != model.usual.get("null"),
            )
            if serving:
                stopping = {
                    rule.name: reason_against(model=model, statistic=statistic, null=serving[0], stopping=rule)
                    for rule in rules
                }
                found.append(Fit(model=model.name, statistic=statistic.name, nulls=reasons, stopping=stopping))
    return found

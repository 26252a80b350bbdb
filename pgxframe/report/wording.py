"""Numbers and assumptions as every kind of report words them."""

import math
from collections.abc import Iterator, Sequence

from pgxframe.contracts.component import Component, plain_parameters
from pgxframe.contracts.null import names_log_ratio
from pgxframe.study.record import Study

NONE = "-"
_LARGEST_LOG = 700


def chance(value: float | None) -> str:
    """Return a probability with enough digits to tell it from 0."""
    if value is None:
        return NONE
    if value == 0:
        return "0"
    return f"{value:.4f}" if value >= 0.01 else f"{value:#.3g}" if value >= 1e-4 else f"{value:.2e}"


def bound(value: float | None) -> str:
    """Return a bound, or a statistic on the same scale."""
    return NONE if value is None else f"{value:.0f}" if value == round(value) else f"{value:.4f}"


def with_error(value: float | None, error: float | None) -> str:
    """Return a probability, with its standard error if it was simulated."""
    return chance(value) + ("" if error is None else f" (se {error:.2g})")


def as_shown(estimand: str, numbers: Sequence[float]) -> tuple[str, list[float]]:
    """Return an estimand's name and some values of it, with a log ratio turned into the ratio."""
    if not names_log_ratio(estimand):
        return estimand, list(numbers)
    return estimand.removeprefix("log "), [math.exp(min(number, _LARGEST_LOG)) for number in numbers]


def setting(value: object) -> str:
    """Return a parameter's value as a study file would give it."""
    if isinstance(value, dict):
        rest = ", ".join(f"{key} = {setting(item)}" for key, item in value.items() if key != "name")
        return f"{value['name']} ({rest})" if rest else str(value["name"])
    if isinstance(value, list):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def assumptions(study: Study) -> Iterator[tuple[str, list[str]]]:
    """Yield a label and what was assumed under it. A star marks a default."""

    def star(key: str) -> str:
        return "*" if key in study.defaulted else ""

    scalars = []
    for key, value in study.to_dict().items():
        component = getattr(study, key)
        if not isinstance(component, Component):
            scalars.append(f"{key} = {setting(value)}{star(key)}")
        elif key == "compare" and study.null.large_sample:
            continue
        elif key != "spending" or component in (study.alpha_spending, study.beta_spending):
            given = plain_parameters(component).items()
            yield (key, [component.name + star(key), *(f"{k} = {setting(v)}{star(f'{key}.{k}')}" for k, v in given)])
    yield "study", scalars


def scale(study: Study) -> str:
    """Return the name of the scale that the bounds are on."""
    two_sided = study.sides == 2 and study.statistic.form == "max"
    return f"|{study.statistic.name}|" if two_sided else study.statistic.name


def plural(count: int, noun: str) -> str:
    """Return a count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

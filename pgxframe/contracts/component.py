"""What the kinds of component have in common."""

import math
from abc import ABC
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from pgxframe.contracts.parameters import parameters_of

_NOUNS = {
    "model": "a study under the model",
    "statistic": "the statistic",
    "spending": "the spending function",
    "stopping": "the stopping rule",
    "futility": "the rule",
    "selection": "the rule",
    "objective": "the best value of the objective",
}


@attrs.frozen
class Wording:
    """A component in a statistician's English, for a protocol.

    Examples
    --------
    >>> pgxframe.build(Spending, {"name": "power", "rho": 3}).wording().phrase
    'the power spending function, with exponent 3'
    """

    phrase: str
    """What it is, to end a sentence such as "It will be tested by ...". A model's ends "This is ..."."""
    sentences: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Whatever else a protocol should say. A model's give its assumptions."""
    references: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Whole citations. The protocol numbers them, and cites them after the phrase."""
    label: str | None = attrs.field(default=None, kw_only=True)
    """A word or two for a column or an axis. Default: the component's name."""

    def with_first(self, sentence: str) -> "Wording":
        """Return the same words, with a sentence before the others."""
        return attrs.evolve(self, sentences=(sentence, *self.sentences))


class Component(ABC):
    """A frozen attrs class whose fields, declared with ``parameter``, are its parameters.

    The first paragraph of its docstring is what ``pgxframe plugins list`` shows.
    """

    __slots__ = ()

    kind: ClassVar[str]
    name: ClassVar[str]
    """What a study file calls it: lower case, with hyphens."""
    usual: ClassVar[Mapping[str, object]] = {}
    """Defaults for a study's other keys, such as ``sides``, or ``stopping.binding`` for a component that has it.
    A model gives at least ``statistic``, ``null`` and ``sides``."""

    example: ClassVar[Mapping[str, object]] = {}
    """Parameters that make a typical instance, fit for two looks: at least the required ones."""

    def defaults(self) -> Mapping[str, object]:
        """Return ``usual``, with any defaults that follow from this component's parameters."""
        return self.usual

    def wording(self) -> Wording:
        """Return how a protocol describes it. By default: its name, settings and docstring's first paragraph."""
        settings = [f"{label.lower()} {value}" for label, value in settings_in_words(self)]
        phrase = f'{_NOUNS.get(self.kind, "the method")} "{self.name}"' + (
            f" ({'; '.join(settings)})" if settings else ""
        )
        summary = " ".join((type(self).__doc__ or "").split("\n\n")[0].split())
        return Wording(phrase, sentences=(f"Its author describes it thus: {summary}",) if summary else ())

    def to_dict(self) -> dict[str, Any]:
        """Return the name and every parameter that has a value, as a study file gives them."""
        return {"name": self.name, **plain_parameters(self)}


def settings_in_words(owner: object) -> list[tuple[str, str]]:
    """Return the label and the value of each parameter that has one."""
    fields = parameters_of(type(owner)).values()
    values = ((field.label, getattr(owner, field.name)) for field in fields)
    return [(label, _in_words(value)) for label, value in values if value is not None]


def _in_words(value: object) -> str:
    if isinstance(value, Component):
        return value.wording().phrase
    if isinstance(value, tuple):
        return (" / " if isinstance(value[0], tuple) else ", ").join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def plain_parameters(owner: object) -> dict[str, Any]:
    """Return an object's declared parameters as strict JSON values, without those that are unset."""
    values = {name: getattr(owner, name) for name in parameters_of(type(owner))}
    return {name: plain(value) for name, value in values.items() if value is not None}


def plain(value: object) -> object:
    """Return a parameter's value as strict JSON holds it."""
    if isinstance(value, Component):
        return value.to_dict()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value

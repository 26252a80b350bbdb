"""What the kinds of component have in common."""

import math
from abc import ABC
from collections.abc import Mapping
from typing import Any, ClassVar

from pgxframe.contracts.parameters import parameters_of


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

    def to_dict(self) -> dict[str, Any]:
        """Return the name and every parameter that has a value, as a study file gives them."""
        return {"name": self.name, **plain_parameters(self)}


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

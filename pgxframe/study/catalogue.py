"""What is installed, as `pgxframe plugins` and the reference describe it."""

import inspect
import warnings
from typing import Any

import attrs

from pgxframe.contracts.component import plain
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import PluginWarning, StudyError, suggestion
from pgxframe.registry import HOOKS, Entry, installed


@attrs.frozen(kw_only=True)
class ParameterInfo:
    """One parameter. ``default`` is None where there is none, or where ``help`` explains it."""

    name: str
    allowed: str
    required: bool
    default: Any
    help: str


@attrs.frozen(kw_only=True)
class ComponentInfo:
    """One installed component."""

    kind: str
    name: str
    package: str
    description: str
    parameters: tuple[ParameterInfo, ...]
    usual: dict[str, object]
    """The study keys that it fills in."""

    @property
    def summary(self) -> str:
        """The first paragraph of the description."""
        return " ".join(self.description.split("\n\n")[0].split())

    def to_dict(self) -> dict[str, Any]:
        """Return plain values."""
        return attrs.asdict(self)


def plugins(name: str | None = None) -> list[ComponentInfo]:
    """Return the installed components, kind by kind, or those with one name.

    Parameters
    ----------
    name
        A component's name. Default: all.

    Returns
    -------
    list of ComponentInfo
        An unknown name is a ``StudyError``.

    Examples
    --------
    >>> [(info.kind, info.package) for info in pgxframe.plugins("max3")]
    [('statistic', 'pgxframe')]
    """
    entries = [entry for contract in HOOKS.values() for entry in installed().of_kind(contract.kind)]
    found = []
    for entry in (entry for entry in entries if name in (None, entry.component.name)):
        try:
            found.append(describe(entry))
        except Exception as error:
            reason = f"{entry.component.kind} {entry.component.name!r} of {entry.package} cannot be described: {error}"
            warnings.warn(reason, PluginWarning, stacklevel=2)
    if name is not None and not found:
        raise StudyError(f"no component is called {name!r}. {suggestion(name, (e.component.name for e in entries))}")
    return found


def describe(entry: Entry) -> ComponentInfo:
    """Return what a component declares about itself."""
    component = entry.component
    return ComponentInfo(
        kind=component.kind,
        name=component.name,
        package=entry.package,
        description=inspect.cleandoc(component.__doc__ or "").replace("``", "`"),
        parameters=describe_parameters(component),
        usual=dict(component.usual),
    )


def describe_parameters(owner: type) -> tuple[ParameterInfo, ...]:
    """Return the parameters of a component, or the keys of a study."""
    return tuple(
        ParameterInfo(
            name=field.name,
            allowed=field.allowed,
            required=field.required,
            default=None if field.required or hasattr(field.default, "factory") else plain(field.default),
            help=field.help,
        )
        for field in parameters_of(owner).values()
    )

"""A study's keys with some of them changed, named as ``alpha`` or ``model.allele_frequency``."""

from collections.abc import Mapping
from typing import Any

from pgxframe.contracts.component import Component
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import StudyError, suggestion
from pgxframe.study.parse import as_study, changed
from pgxframe.study.record import Study


def overridden(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with the changes made. Power and n answer each other, so giving one drops the other."""
    found = dict(keys)
    if "solve" not in found | dict(changes):
        for given, other in (("n", "power"), ("power", "n")):
            if given in changes:
                found.pop(other, None)
    # A whole component comes before its parameters, and the model's before those of the components that it picks.
    for path in sorted(changes, key=lambda path: ("." in path, not path.startswith("model."))):
        key, _, rest = path.partition(".")
        if key not in parameters_of(Study) or (rest and not parameters_of(Study)[key].contract):
            raise StudyError(f"the study has no key {path!r}. {suggestion(path, parameters_of(Study))}")
        if rest and found.get(key) is None:
            found[key] = getattr(getattr(as_study(found), key), "name", None)
        found[key] = _with(found[key], rest, changes[path]) if rest else changes[path]
    return found


def _with(component: Any, path: str, value: object) -> object:
    key, _, rest = path.partition(".")
    if isinstance(component, Component):
        return changed(component, {key: _with(getattr(component, key, None), rest, value) if rest else value})
    table = component if isinstance(component, Mapping) else {"name": component}
    return {**table, key: _with(table.get(key), rest, value) if rest else value}


def reopened(study: Study) -> dict[str, Any]:
    """Return a study's keys without those that follow from its model's parameters, so that they can follow again."""
    keys = {key: getattr(study, key) for key in study.to_dict() if key not in study.defaulted}
    for path, value in study.model.defaults().items():
        key, _, rest = path.partition(".")
        if path in study.model.usual or key not in keys:
            continue
        if not rest and keys[key] == value:
            del keys[key]
        elif rest and getattr(keys[key], rest, None) == value:
            keys[key] = _with(keys[key].to_dict(), rest, None)
    return keys

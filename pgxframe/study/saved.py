"""Opening a saved design."""

import itertools
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from pgxframe.contracts.component import Component
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import PluginError, StudyError
from pgxframe.io.text import FilePath
from pgxframe.registry import installed, is_built_in
from pgxframe.study.parse import as_study, read_mapping
from pgxframe.study.record import Study, components_of
from pgxframe.study.result import FORMAT, Admissible, Alternative, Characteristics, Comparison, Design, Look

DesignLike: TypeAlias = Design | Mapping[str, Any] | FilePath


def load(design: DesignLike) -> Design:
    """Return the design in a file that ``pgxframe design -o`` wrote, or in ``Design.to_dict()``.

    Nothing is computed again: the bounds are the saved ones.

    Parameters
    ----------
    design
        A ``Design``, its ``to_dict()``, or a saved file.

    Returns
    -------
    Design
        A damaged file is a ``StudyError``, and one that needs a missing plugin a ``PluginError``.

    Examples
    --------
    >>> saved = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).to_dict()
    >>> pgxframe.load(saved).n
    155
    """
    if isinstance(design, Design):
        return design
    origin = str(design) if isinstance(design, str | os.PathLike) else "the mapping"
    saved = read_mapping(design) if isinstance(design, str | os.PathLike) else design
    if not isinstance(saved, Mapping) or "format" not in saved:
        raise StudyError(f"{origin} is not a saved design; make one with `pgxframe design STUDY -o FILE`.")
    if saved["format"] != FORMAT:
        raise StudyError(
            f"{origin} has format {saved['format']!r}, but this pgxframe reads format {FORMAT}; upgrade it."
        )
    try:
        found = _from_format_1(saved)
    except KeyError as error:
        raise StudyError(f"{origin} is damaged: it lacks the key {error}.") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise StudyError(f"{origin} is damaged: {error}.") from None
    except StudyError as error:
        present = {entry.package for entry in installed().entries}
        versions = saved.get("versions")
        missing = [name for name in versions if name not in present] if isinstance(versions, Mapping) else []
        if missing:
            raise PluginError(f"{origin} needs the package {', '.join(missing)}: install it.") from None
        raise StudyError(f"{origin}: {error}") from None
    _refuse_stand_ins(found, origin)
    return found


def _refuse_stand_ins(design: Design, origin: str) -> None:
    """Raise an error if a built-in component has stood in for its namesake in a package that is missing."""
    known, listed = installed(), design.versions.keys()
    missing = sorted(listed - design.study.versions().keys())
    # A component may have moved to another package, or be registered without one.
    providers = (
        known.versions([each]).keys() - {"pgxframe"} for each in components_of(design.study) if not is_built_in(each)
    )
    if missing and all(provider & listed for provider in providers):
        raise PluginError(
            f"{origin} was made with a component of {', '.join(missing)}, not the built-in one of the same name: "
            "install or register it."
        )


def _from_format_1(saved: Mapping[str, Any]) -> Design:
    design = Design(
        # A mapping, so that a saved design cannot name another file as its study.
        study=as_study(_as_made(saved)),
        looks=tuple(Look(**look) for look in saved["looks"]),
        under_h0=Characteristics(**saved["under_h0"]),
        under_h1=Characteristics(**saved["under_h1"]),
        under_effects=tuple(Characteristics(**found) for found in saved["under_effects"]),
        admissible=tuple(Admissible(**_with_tuples(found)) for found in saved["admissible"]),
        comparison=Comparison(**saved["comparison"]) if saved["comparison"] else None,
        alternatives=tuple(Alternative(**found) for found in saved["alternatives"]),
        constants={str(name): float(value) for name, value in saved["constants"].items()},
        notes=tuple(map(str, saved["notes"])),
        versions={str(name): str(version) for name, version in saved["versions"].items()},
        warnings=tuple(map(str, saved["warnings"])),
        **{key: saved[key] for key in parameters_of(Design) if key in saved},
    )
    _require_consistent(design, saved["n"])
    return design


def _as_made(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Return the study's keys, with any built-in component whose name was taken only after the design was saved."""
    keys, known = dict(saved["study"].items()), installed()
    for built_in in known.yielded:
        kind, name = built_in.component.kind, built_in.component.name
        theirs = [entry for entry in known.of_kind(kind) if entry.component.name == name and entry.distribution]
        if theirs and theirs[0].package not in saved["versions"]:
            for key, field in parameters_of(Study).items():
                if field.contract and issubclass(built_in.component, field.contract) and _name(keys.get(key)) == name:
                    keys[key] = _instance(built_in.component, keys[key])
                elif isinstance(outer := keys.get(key), Mapping) and _name(outer.get(kind)) == name:
                    keys[key] = {**outer, kind: _instance(built_in.component, outer[kind])}
    return keys


def _instance(component: type[Component], spec: Mapping[str, Any]) -> Component:
    return component(**{key: value for key, value in spec.items() if key != "name"})


def _name(spec: object) -> object:
    return spec.get("name") if isinstance(spec, Mapping) else None


def _require_consistent(design: Design, n: object) -> None:
    if not design.looks or any(a >= b for a, b in itertools.pairwise(design.sizes)) or design.n != n:
        raise ValueError("the sizes of its looks must increase to n")
    behaviours = (design.under_h0, design.under_h1)
    if {len(stops) for b in behaviours for stops in (b.stop_efficacy, b.stop_futility)} != {len(design.looks)}:
        raise ValueError("its chances of stopping do not match its looks")
    if design.study.solve is not None and getattr(design, design.study.solve) is None:
        raise KeyError(design.study.solve)


def _with_tuples(saved: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in saved.items()}

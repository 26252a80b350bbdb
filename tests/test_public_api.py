"""What has been released stays. `python -m tests.test_public_api` adds anything new to the list."""

import inspect

import attrs
import click

import pgxframe
import pgxframe.testing
from docs.generate import every_command
from tests.support import ROOT

LIST = ROOT / "tests" / "public_api.txt"


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name not in ("self", "cls"):
            yield f"{name}({argument.name}{f' at {place}' if argument.kind is argument.POSITIONAL_OR_KEYWORD else ''})"


def public():
    for module in (pgxframe, pgxframe.testing, pgxframe.toolkit):
        for key in module.__all__:
            found, name = getattr(module, key), f"{module.__name__}.{key}"
            yield name
            if inspect.isfunction(found):
                yield from arguments(name, found)
            elif inspect.isclass(found) and found.__module__.startswith("pgxframe"):
                fields = attrs.fields_dict(found) if attrs.has(found) else {}
                for member in {*vars(found), *inspect.get_annotations(found), *fields}:
                    if not member.startswith("_"):
                        yield f"{name}.{member}"
                        if inspect.isfunction(method := getattr(found, member, None)):
                            yield from arguments(f"{name}.{member}", method)
    for info in pgxframe.plugins():
        yield from (
            f"{info.kind} {info.name} {key}".strip() for key in ("", *(field.name for field in info.parameters))
        )
    for path, command in every_command():
        yield from (
            f"{path} {flag}" for option in command.params if isinstance(option, click.Option) for flag in option.opts
        )


def test_nothing_released_is_gone():
    assert sorted(set(LIST.read_text().splitlines()) - set(public())) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(public()) - set(LIST.read_text().splitlines())) == []


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted({*public(), *LIST.read_text().splitlines()})))

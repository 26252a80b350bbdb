"""`pgxframe plugins`."""

import json

import click

from pgxframe.cli.output import json_option
from pgxframe.report.terminal import show_component, show_components
from pgxframe.study.catalogue import ComponentInfo, plugins


@click.group("plugins")
def command() -> None:
    """List and explain the installed components."""


def _as_json(found: list[ComponentInfo]) -> str:
    return json.dumps([info.to_dict() for info in found], indent=2)


@command.command("list")
@json_option
def list_components(as_json: bool) -> None:
    """List every component, by kind."""
    click.echo(_as_json(plugins()) if as_json else show_components(plugins()))


@command.command("show")
@click.argument("name")
@json_option
def show(name: str, as_json: bool) -> None:
    """Explain a component and its parameters."""
    found = plugins(name)
    click.echo(_as_json(found) if as_json else "\n\n".join(map(show_component, found)))

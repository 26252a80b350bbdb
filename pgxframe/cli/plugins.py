"""`pgxframe plugins`."""

import itertools
import json
import os
import shlex
from collections.abc import Sequence

import attrs
import click

from pgxframe.cli.output import end_progress, json_option
from pgxframe.io.writing import printable
from pgxframe.report.tables import composition
from pgxframe.report.terminal import paragraph, show_component, show_components, table
from pgxframe.scaffold import KINDS, new_plugin
from pgxframe.search.composition import fits
from pgxframe.study.catalogue import ComponentInfo, plugins
from pgxframe.testing import Finding, check_package


@click.group("plugins")
def command() -> None:
    """List, explain, check and scaffold components."""


def _as_json(found: list[ComponentInfo]) -> str:
    return json.dumps([info.to_dict() for info in found], indent=2)


@command.command("list")
@json_option
def list_components(as_json: bool) -> None:
    """List every component, by kind, and which of them fit together."""
    found, fitting = plugins(), fits()
    if as_json:
        pairs = {fit.model: [attrs.asdict(other) for other in fitting if other.model == fit.model] for fit in fitting}
        rows = [
            {**info.to_dict(), **({"fits": pairs.get(info.name, [])} if info.kind == "model" else {})} for info in found
        ]
        click.echo(json.dumps(rows, indent=2))
    else:
        click.echo(f"{show_components(found)}\n\nWhat fits together\n{table(*composition(fitting), words=4)}")


@command.command("show")
@click.argument("name")
@json_option
def show(name: str, as_json: bool) -> None:
    """Explain a component and its parameters."""
    found = plugins(name)
    click.echo(_as_json(found) if as_json else "\n\n".join(map(show_component, found)))


@command.command("check")
@click.argument("package")
@json_option
def check(package: str, as_json: bool) -> None:
    """Test an installed package's components against their contracts. Exits 1 if any fails."""
    found = check_package(package)
    end_progress()
    click.echo(json.dumps([attrs.asdict(finding) for finding in found], indent=2) if as_json else show_findings(found))
    if any(finding.problem for finding in found):
        raise click.exceptions.Exit(1)


@command.command("new")
@click.argument("name")
@click.option("--kind", type=click.Choice(KINDS), default="statistic", show_default=True, help="The kind of component.")
def new(name: str, kind: str) -> None:
    """Write the folder NAME: an installable package with one working component, and its test."""
    folder = new_plugin(name, kind)
    click.echo(printable(f"Wrote {folder}. The {kind} is in {next(folder.glob('*/__init__.py'))}. Next:"))
    click.echo(
        f"  pip install -e {shlex.quote(os.path.join(os.curdir, folder))}\n  pgxframe plugins check {folder.name}"
    )


def show_findings(found: Sequence[Finding]) -> str:
    lines = []
    for component, alike in itertools.groupby(found, key=lambda finding: finding.component):
        findings = list(alike)
        failed = [finding for finding in findings if finding.problem]
        lines.append(printable(f"{component}: {len(findings) - len(failed)} of {len(findings)} checks passed"))
        for problem in dict.fromkeys(finding.problem for finding in failed):
            checks = ", ".join(finding.check for finding in failed if finding.problem == problem)
            lines.append(paragraph(printable(f"{checks}: {problem}"), "  FAILED "))
        lines += [paragraph(f"{found.check}: {found.note}", "  note ") for found in findings if found.note]
    return "\n".join(lines)

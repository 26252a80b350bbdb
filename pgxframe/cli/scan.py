"""`pgxframe scan`."""

import sys
from typing import Any

import click

from pgxframe import defaults
from pgxframe.cli.output import check_output, end_progress, json_option
from pgxframe.cli.values import component
from pgxframe.contracts.null import Null
from pgxframe.contracts.statistic import Statistic
from pgxframe.trial.scanning import scan


@click.command("scan")
@click.argument("file")
@click.option(
    "--statistic", metavar="NAME[:KEY=VALUE,...]", default=defaults.SCAN_STATISTIC, show_default=True, help="The test."
)
@click.option("--null", metavar="NAME[:KEY=VALUE,...]", default=defaults.SCAN_NULL, show_default=True, help="Its law.")
@click.option("--sides", type=int, default=2, show_default=True, help="A one- or two-sided test.")
@click.option("--markers", metavar="GLOB", help="Test only the markers whose names match, such as 'rs*'.")
@json_option
@click.option("-o", "--output", metavar="FILE", help="Write the rows to a file instead.")
def command(file: str, statistic: str, null: str, as_json: bool, output: str | None, **options: Any) -> None:
    """Test every marker of a table of genotype counts.

    Prints a tab-separated row for each marker, in the order of the input.
    """
    check_output(output, [file])
    found = scan(file, component(Statistic, statistic), null=component(Null, null), **options)
    end_progress()
    if output is not None:
        found.save(output)
    if as_json:
        click.echo(found.to_json())
    elif output is None:
        found.write(sys.stdout)

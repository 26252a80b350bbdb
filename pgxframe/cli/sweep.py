"""`pgxframe sweep`."""

import re
import sys
from decimal import Decimal
from typing import Any

import click

from pgxframe import limits
from pgxframe.cli import values
from pgxframe.cli.output import check_output, end_progress, json_option, warn
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import DataError, PgxframeError, StudyError
from pgxframe.io.writing import same_file
from pgxframe.report.pictures import format_of, plot, save
from pgxframe.study.record import Study
from pgxframe.sweeps.sweep import sweep

_NUMBER = r"(-?\d*\.?\d+(?:e-?\d{1,2})?)"


def _split(text: str) -> list[str]:
    """Split at the commas that are in no brackets, and do not lead to another parameter of a component."""
    items, depth = [""], 0
    for piece in text.split(","):
        if depth or (":" in items[-1] and re.match(r"\s*[\w-]+\s*=", piece)):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
        depth += piece.count("[") - piece.count("]")
    return [item.strip() for item in items if item.strip()]


def _values(key: str, text: str) -> list[Any]:
    found: list[Any] = []
    field = parameters_of(Study).get(key)
    for item in _split(text):
        if span := re.fullmatch(":".join([_NUMBER] * 3), item):
            first, last, step = map(Decimal, span.groups())
            if not (step and 0 <= (last - first) / step < limits.MAX_SWEEP):
                raise StudyError(f"{key}={item} must be first:last:step, in at most {limits.MAX_SWEEP:,} steps.")
            found += [values.literal(str(first + k * step)) for k in range(int((last - first) / step) + 1)]
        elif item == "none":
            found.append(None)
        else:
            found.append(values.value_of(field, item) if field else values.literal(item))
    return found


def _axes(vary: tuple[str, ...]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for given in vary:
        key, equals, text = given.partition("=")
        if not equals or (key := key.strip().replace("-", "_")) in axes:
            raise StudyError(f"--vary {given} must look like key=value,value, and give each key once.")
        axes[key] = _values(key, text)
    return axes


@click.command("sweep")
@click.argument("study")
@click.option(
    "--vary",
    metavar="KEY=VALUES",
    multiple=True,
    required=True,
    help="A key and its values, as in model.mode=additive,dominant or power=0.7:0.9:0.05. Repeat it for more keys.",
)
@click.option("--fixed", is_flag=True, help="Hold the design's sizes and bounds, and vary only the truth.")
@click.option("--plot", "picture", metavar="FILE", help="Also draw the sweep, as PNG, SVG or PDF.")
@values.worker_options
@json_option
@click.option(
    "-o", "--output", metavar="FILE", help="Write the CSV to a file. The same command then resumes if stopped."
)
def command(
    study: str, vary: tuple[str, ...], picture: str | None, as_json: bool, output: str | None, **options: Any
) -> None:
    """Find a design for each combination of some keys of a study, and print a row of CSV for each."""
    check_output(output, [study])
    check_output(picture, [study])
    if picture is not None:
        format_of(picture)
        if output is not None and same_file(output, picture):
            raise DataError(f"-o {output} and --plot {picture} are the same file; give each its own.")
    found = sweep(study, _axes(vary), output=output, **options)
    end_progress()
    failure = None
    if picture is not None:
        # A sweep that cannot be drawn must still be printed.
        try:
            save(plot(found), picture)
        except PgxframeError as error:
            failure = error
    if as_json:
        click.echo(found.to_json())
    elif output is None:
        found.write(sys.stdout)
        sys.stdout.flush()
    if found.resumed:
        click.echo(f"Resumed after {found.resumed:,} finished rows.", err=True)
    for column, what in (("note", "have no design"), ("warnings", "have warnings")):
        if count := sum(bool(getattr(row, column)) for row in found):
            warn([f"{count:,} of the rows {what}; see the column {column}."])

    if failure:
        raise failure

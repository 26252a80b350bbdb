"""`pgxframe plot`."""

from typing import Any

import click

from pgxframe.cli.monitor import monitor_options, other_inputs
from pgxframe.cli.output import check_output
from pgxframe.errors import StudyError
from pgxframe.monitoring.monitor import monitor
from pgxframe.report.pictures import DESIGN_KINDS, SCAN_KINDS, format_of, plot, save
from pgxframe.study.saved import load


@click.command("plot")
@click.argument("kind", type=click.Choice([*DESIGN_KINDS, *SCAN_KINDS]), metavar="KIND")
@click.argument("file")
@click.argument("looks", nargs=-1)
@monitor_options
@click.option("-o", "--output", metavar="FILE", required=True, help="The picture: .png, .svg or .pdf.")
def command(kind: str, file: str, looks: tuple[str, ...], output: str, **options: Any) -> None:
    """Draw a saved design, with the looks so far, or the rows that a scan wrote.

    For a design, KIND is boundaries, scores (Z against V), power, spending or admissible. For a scan it is manhattan
    or qq.
    """
    check_output(output, [file, *looks, *other_inputs(options)])
    format_of(output)
    if kind in SCAN_KINDS and looks:
        raise StudyError(f"{kind} takes one file, the rows of a scan.")
    save(plot(file if kind in SCAN_KINDS else monitor(file, looks, **options) if looks else load(file), kind), output)

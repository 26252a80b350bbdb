"""The `pgxframe` command, which turns errors into one message and an exit status."""

import importlib
import io
import sys
import warnings
from typing import Any

import click

from pgxframe.cli.output import progress_bar, warn
from pgxframe.errors import ConvergenceError, InfeasibleError, PgxframeError, StudyError, suggestion
from pgxframe.io.writing import printable
from pgxframe.version import __version__

_INTERRUPTED = 130
_COMMANDS = ("design", "simulate", "monitor", "scan", "sweep", "plot", "report", "plugins")


class _Commands(click.Group):
    """Each command's module is imported when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"pgxframe.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not args[0].startswith("-"):
            raise StudyError(f"there is no command {args[0]!r}. {suggestion(args[0], _COMMANDS)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: warn([str(message)])
                with progress_bar():
                    return super().invoke(ctx)
        except PgxframeError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(1 if isinstance(error, InfeasibleError | ConvergenceError) else 2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pgxframe")
def main() -> None:
    """Plan, monitor and analyse pharmacogenetic studies that may stop early."""

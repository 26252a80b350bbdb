"""`pgxframe design`: from a study file, or from options alone under a model's name."""

import os
from typing import Any

import click

from pgxframe.cli import values
from pgxframe.cli.output import check_output, emit, json_option, output_option
from pgxframe.contracts.model import Model
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import StudyError, suggestion
from pgxframe.registry import installed
from pgxframe.report.terminal import show_design
from pgxframe.search.design import design
from pgxframe.study.catalogue import plugins
from pgxframe.study.parse import study_keys
from pgxframe.study.record import Study
from pgxframe.study.varying import overridden


def _run(keys: dict[str, Any], as_json: bool, output: str | None) -> None:
    found = design(keys)
    emit(found, show_design, found.warnings, as_json, output)


def _models() -> list[str]:
    return [entry.component.name for entry in installed().of_kind(Model.kind)]


def _model_command(name: str) -> click.Command:
    model = installed().find(Model, name)
    summary = next(info.summary for info in plugins(name) if info.kind == Model.kind)
    taken = {"model", *parameters_of(model)}

    @click.command(
        name, help=summary, params=[*values.options_for(model, "model_"), *values.options_for(Study, "study_", taken)]
    )
    @json_option
    @output_option
    def from_options(as_json: bool, output: str | None, **options: Any) -> None:
        check_output(output, [])
        table = {"name": name, **values.given(model, "model_", options)}
        _run({"model": table, **values.given(Study, "study_", options)}, as_json, output)

    return from_options


class _FileOrModel(click.Command):
    """A command that hands over to a model's own command when its first argument names one."""

    def make_context(
        self, info_name: str | None, args: list[str], parent: click.Context | None = None, **extra: Any
    ) -> click.Context:
        if args and args[0] in _models():
            return _model_command(args[0]).make_context(f"{info_name} {args[0]}", args[1:], parent, **extra)
        if args and not args[0].startswith("-") and not os.path.exists(args[0]) and "." not in args[0]:
            raise StudyError(f"{args[0]!r} is neither a file nor a model. {suggestion(args[0], _models())}")
        return super().make_context(info_name, args, parent, **extra)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Models (try `pgxframe design MODEL --help`)"):
            formatter.write_dl([(info.name, info.summary) for info in plugins() if info.kind == Model.kind])


@click.command("design", cls=_FileOrModel, params=[*values.options_for(Study, "study_", ["model"])])
@click.argument("study", metavar="STUDY|MODEL")
@json_option
@output_option
def command(study: str, as_json: bool, output: str | None, **options: Any) -> None:
    """Find the sizes and boundaries of a study.

    Give a TOML or JSON file, whose keys the options override, or a model's name followed by options.
    """
    check_output(output, [study])
    _run(overridden(study_keys(study), values.given(Study, "study_", options)), as_json, output)

"""Results as a terminal shows them. Users' text is never read as markup."""

import io
import shutil
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from pgxframe.io.text import printable
from pgxframe.report import tables
from pgxframe.report.wording import assumptions, bound, chance, plural, scale, setting, with_error
from pgxframe.study.catalogue import ComponentInfo
from pgxframe.study.result import Design
from pgxframe.trial.monitoring import Monitoring
from pgxframe.trial.simulation import Simulation

_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
_GLUE = "\0"


def _width() -> int:
    return max(min(shutil.get_terminal_size().columns, 120), 60)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 0) -> str:
    """Return a table whose first ``words`` columns are text that may wrap. Numbers are never cut."""
    grid = Table(box=_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(header))
    for column, title in enumerate(header):
        grid.add_column(title, justify="left" if column < words else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(printable, row))
    stream = io.StringIO()
    width = _width() if words == len(header) else 10_000
    Console(file=stream, width=width, markup=False, emoji=False, highlight=False, color_system=None).print(grid)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def paragraph(text: str, first: str = "") -> str:
    """Return wrapped text, whose later lines hang under the end of ``first``."""
    return textwrap.fill(
        text, _width(), initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def show_design(design: Design) -> str:
    """Return a design on one screen."""
    study, h0, h1 = design.study, design.under_h0, design.under_h1
    unit = study.model.unit
    headline = f"{'Up to ' if len(design.looks) > 1 else ''}{design.n:,} {unit} in {plural(len(design.looks), 'look')}"
    headline += f": power {with_error(design.power, h1.reject_se)}"
    headline += f", level {with_error(design.alpha_attained, h0.reject_se)}"
    lines = [paragraph(headline + (" per test" if (design.tests or study.tests) > 1 else ""))]
    if design.effect is not None:
        lines.append(f"Smallest detectable effect: {study.model.hypotheses().name} = {design.effect:.6g}")
    if design.tests is not None:
        lines.append(f"Most tests that keep the power: {design.tests:,}")
    lines += ["", "Assumed (* marks a default)"]
    for label, items in assumptions(study):
        glued = ", ".join(printable(item).replace(" = ", f"{_GLUE}={_GLUE}") for item in items)
        lines.append(paragraph(glued, f"  {label:<11}").replace(_GLUE, " "))
    lines += ["", table(*tables.looks(design)), paragraph(rule(design))]
    lines += [paragraph(printable(note)) for note in tables.remarks(design)]
    if scores := tables.scores(design):
        lines += ["", table(*scores)]
    lines += ["", table(*tables.sizes(design), words=1)]
    for grid in filter(None, (tables.admissible(design), tables.comparison(design), tables.alternatives(design))):
        lines += ["", table(*grid, words=1)]
    return "\n".join(lines)


def rule(design: Design) -> str:
    """Return the stopping rule in a sentence or two."""
    text = f"Reject H0 and stop when {scale(design.study)} is at or above the efficacy bound."
    if any(look.futility is not None for look in design.looks):
        binds = "binds: the level relies on it" if design.binding else "does not bind: the level holds without it"
        text += f" Stop without rejecting at or below the futility bound, which {binds}."
    return text


def show_simulation(found: Simulation) -> str:
    """Return simulated figures beside the design's own."""
    design = found.design
    rows = []
    for name, simulated, planned in (("H0", found.under_h0, design.under_h0), ("H1", found.under_h1, design.under_h1)):
        rows.append([f"Reject under {name}", with_error(simulated.reject, simulated.reject_se), chance(planned.reject)])
        for look, pair in enumerate(zip(simulated.stop_efficacy, planned.stop_efficacy, strict=True), start=1):
            rows += [[f"  at look {look}", *map(chance, pair)]] if len(design.looks) > 1 else []
        rows.append([f"Expected n under {name}", f"{simulated.expected_n:,.1f}", f"{planned.expected_n:,.1f}"])
    title = f"{plural(found.replicates, 'trial')} under each hypothesis, seed {found.seed}"
    return f"{title}\n\n{table(['', 'Simulated', 'Design'], rows, words=1)}"


def show_monitoring(found: Monitoring) -> str:
    """Return the looks so far, and the decision."""
    looks = found.looks
    columns = {
        "Look": [str(number) for number in range(1, len(looks) + 1)],
        "n": [f"{look.n:,.10g}" for look in looks],
        "Information": [f"{look.fraction:.1%}" for look in looks],
        scale(found.design.study): [bound(look.statistic) for look in looks],
        "Efficacy\nbound": [bound(look.efficacy) for look in looks],
        "Futility\nbound": [bound(look.futility) for look in looks],
        "Alpha\nspent": [chance(look.alpha_spent) for look in looks],
        "Decision": [look.decision for look in looks],
    }
    if all(look.futility is None for look in looks):
        del columns["Futility\nbound"]
    lines = [paragraph(printable(note)) for note in found.notes] + [""] * bool(found.notes)
    verdict = {
        "continue": "continue to the next look",
        "efficacy": "stop for efficacy; H0 is rejected",
        "futility": "stop for futility; H0 is not rejected",
    }
    lines += [table(list(columns), zip(*columns.values(), strict=True)), "", f"Decision: {verdict[found.decision]}."]
    if found.p_value is not None:
        sides = "one" if found.design.study.sides == 1 else "two"
        lines.append(f"p = {found.p_value:.4g} ({sides}-sided, allowing for the earlier looks)")
    if estimate := found.inference:
        low, high = estimate.interval
        lines.append(
            paragraph(
                f"Estimate of the {estimate.estimand}: {estimate.value:.4g}, "
                f"{100 * estimate.confidence:.12g}% interval {low:.4g} to {high:.4g} ({estimate.method})"
            )
        )
    return "\n".join(lines)


def show_components(components: Sequence[ComponentInfo]) -> str:
    """Return a line about each component, under its kind."""
    lines, kind = [], None
    for info in components:
        if info.kind != kind:
            kind = info.kind
            lines += ["", kind]
        owner = "" if info.package == "pgxframe" else f" [{info.package}]"
        lines.append(paragraph(printable(info.summary + owner), f"  {printable(info.name):<23} "))
    return "\n".join(lines[1:])


def show_component(info: ComponentInfo) -> str:
    """Return a component's description and parameters."""
    lines = [printable(f"{info.name} ({info.kind}, from {info.package})")]
    lines += [f"\n{paragraph(printable(' '.join(part.split())))}" for part in info.description.split("\n\n")]
    if info.usual:
        usual = ", ".join(f"{key} = {setting(value)}" for key, value in info.usual.items())
        lines.append(f"\n{paragraph(f'Unless the study says otherwise: {usual}.')}")
    lines.append("\nParameters" if info.parameters else "\nIt has no parameters.")
    for field in info.parameters:
        status = "required" if field.required else "optional"
        status = status if field.default is None else f"default {setting(field.default)}"
        lines += [paragraph(f"{field.name}: {field.allowed}; {status}", "  "), paragraph(field.help, "      ")]
    return "\n".join(lines)

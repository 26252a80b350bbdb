"""Following a real study, look by look. Nothing is remembered between calls."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.model import Observed, Selection
from pgxframe.contracts.null import Estimate
from pgxframe.contracts.parameters import parameter
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, PluginError, StudyError
from pgxframe.io.tables import Data, Hints, one_or_more, read_table
from pgxframe.monitoring.analysis import Analysis, Decision, MonitoredLook
from pgxframe.monitoring.conditional_power import Basis, Reestimate
from pgxframe.monitoring.exact_check import Check, exact_check
from pgxframe.monitoring.inference import Inference, Overrun, adjusted, unadjusted
from pgxframe.plugin_errors import naming_plugins
from pgxframe.registry import is_built_in
from pgxframe.study.result import Design, Result, finite
from pgxframe.study.saved import DesignLike, load

_LARGE_LOG_RATIO = math.log(2)
"""Past this, Z / V is noticeably unlike the maximum-likelihood estimate."""


@attrs.frozen(kw_only=True)
class Monitoring(Result):
    """The looks so far and, once the study has stopped, inference that allows for the design."""

    design: Design
    looks: tuple[MonitoredLook, ...]
    p_value: float | None = None
    inference: Estimate | None = None
    unadjusted: tuple[Estimate, ...] = ()
    """Plain estimates, where there is none that allows for the design."""
    adjusted: tuple[Estimate, ...] = ()
    """Each genotype's ratio, allowing for the design, once a study has stopped whose statistic has no estimand."""
    overrun: Overrun | None = None
    reestimate: Reestimate | None = None
    notes: tuple[str, ...] = ()
    """How the data were read."""
    warnings: tuple[str, ...] = ()

    @property
    def decision(self) -> Decision:
        return self.looks[-1].decision

    @property
    def estimate(self) -> float | None:
        return self.inference.value if self.inference else None

    @property
    def interval(self) -> tuple[float, float] | None:
        return self.inference.interval if self.inference else None

    def to_dict(self) -> dict[str, Any]:
        overrun = self.overrun and {**attrs.asdict(self.overrun), **_plain(self.overrun.inference)}
        if overrun:
            del overrun["inference"]
        return {
            "looks": [attrs.asdict(look) for look in self.looks],
            "decision": self.decision,
            "p_value": self.p_value,
            **_plain(self.inference),
            "unadjusted": [_plain(found) for found in self.unadjusted],
            "adjusted": [_plain(found) for found in self.adjusted],
            "overrun": overrun,
            "reestimate": self.reestimate and {**attrs.asdict(self.reestimate), "sizes": list(self.reestimate.sizes)},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "versions": self.design.study.versions(),
        }


def _plain(found: Estimate | None) -> dict[str, Any]:
    return {
        "estimate": found and found.value,
        "interval": found and list(found.interval),
        "confidence": found and found.confidence,
        "estimand": found and found.estimand,
        "method": found and found.method,
        "open_side": found and found.open_side,
    }


@attrs.frozen
class _Resizing:
    reestimate: Basis | None = parameter(help="The effect to size for.")
    target_power: float | None = parameter(above=0, at_most=limits.MAX_POWER, help="Conditional power to reach.")
    max_n: int | None = parameter(at_least=1, at_most=limits.MAX_N, help="A cap on the new size.")
    resized_at: int | None = parameter(at_least=1, help="The look at which the size was first changed.")

    def __attrs_post_init__(self) -> None:
        if self.reestimate is None and (self.target_power or self.max_n):
            raise StudyError("--target-power and --max-n need --reestimate.")


@naming_plugins
def monitor(
    design: DesignLike,
    looks: Data | Sequence[Data],
    *,
    final: bool = False,
    marker: str | None = None,
    outcome: str | None = None,
    effect_allele: str | None = None,
    cases: str | None = None,
    controls: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    overrule_futility: bool = False,
    reestimate: Basis | None = None,
    target_power: float | None = None,
    max_n: int | None = None,
    resized_at: int | None = None,
) -> Monitoring:
    """Return the decision after the looks so far, each a file or mapping of all the data up to then.

    ``final`` declares the last of them to be the study's last, which spends all the α that is left.
    ``overrule_futility`` goes on past a non-binding futility stop when later looks are given. ``reestimate`` finds the
    size at which the conditional power, under the observed or the planned effect, reaches ``target_power``. Once the
    size has been changed, every later call must give ``resized_at``, the number of that look.
    """
    design = load(design)
    resizing = _Resizing(reestimate=reestimate, target_power=target_power, max_n=max_n, resized_at=resized_at)
    given = one_or_more(looks)
    if not 1 <= len(given) <= limits.MAX_LOOKS:
        raise DataError(f"monitor takes the data of 1 to {limits.MAX_LOOKS} looks, not {len(given)}.")
    if (resizing.resized_at or 0) > len(given):
        raise StudyError(f"--resized-at {resized_at} names a look that has not been given.")
    if overrule_futility and design.binding:
        raise StudyError("this design's level relies on its futility stops, so they cannot be overruled.")
    tables = [read_table(data, f"look {look}", Hints(sheet, encoding)) for look, data in enumerate(given, start=1)]
    planned = design.study.model.planned_allele(design.study.criterion, design.alternative)
    selection = Selection(
        marker=marker,
        outcome=outcome,
        effect_allele=effect_allele or design.study.effect_allele,
        cases=cases,
        controls=controls,
        planned_allele=planned and attrs.evolve(planned, name=design.study.effect_allele),
    )
    observed = [_discounted(data, design.study.criterion) for data in design.study.model.read(tables, selection)]
    if len(observed) != len(tables):
        raise PluginError(f"model {design.study.model.name!r} read {len(observed)} looks from {len(tables)} tables.")
    _check_growth(tables, observed)
    notes = [*(note for table in tables for note in table.notes), *(note for data in observed for note in data.notes)]
    if selection.effect_allele and is_built_in(design.study.model) and "effect allele" not in " ".join(notes):
        notes.append(f"The effect allele, {selection.effect_allele}, was not used, since these data name no alleles.")

    stage, records = Analysis.before(design), []
    for number, data in enumerate(observed, start=1):
        step = stage.next_resized if number > (resizing.resized_at or number) else stage.next
        stage = step(data, final and number == len(observed))
        overruled = overrule_futility and stage.decision == "futility" and not stage.final and number < len(observed)
        notes += [f"The futility stop at look {number} was overruled."] * overruled
        records.append(stage.record(overruled))
        if records[-1].decision != "continue":
            break
    inference = Inference() if stage.decision == "continue" else adjusted(stage)
    if check := exact_check(stage):
        records[-1] = attrs.evolve(records[-1], exact_p=check.exact)
    if records[-1].exact_p is not None and (tables_seen := stage.course.observed[-1].tables):
        notes += filter(None, [tables_seen.caveat])
    found = Monitoring(
        design=design,
        looks=tuple(records),
        p_value=inference.p_value,
        inference=inference.estimate,
        unadjusted=() if inference.estimate else tuple(unadjusted(stage)),
        adjusted=inference.several,
        overrun=_overrun(step(observed[-1], True)) if len(records) < len(observed) else None,
        reestimate=_reestimate(stage, resizing),
        notes=tuple(dict.fromkeys(notes)),
    )
    return attrs.evolve(
        found, warnings=(*design.study.model.reading_doubts(selection), *_cautions(stage, found, check))
    )


def _discounted(data: Observed, criterion: Criterion) -> Observed:
    estimand = data.unfinished and criterion.statistic.estimand(criterion.summarise(np.array(data.unfinished)))
    share = float(estimand.information[0] / estimand.information[1]) if estimand else math.nan
    return attrs.evolve(data, size=data.size * share) if share < 1 - 1e-9 else data


def _overrun(stage: Analysis) -> Overrun:
    found, n, rejects = adjusted(stage), stage.record().n, stage.decision == "efficacy"
    return Overrun(n=n, statistic=finite(stage.value), p_value=found.p_value, inference=found.estimate, rejects=rejects)


def _reestimate(stage: Analysis, resizing: _Resizing) -> Reestimate | None:
    if resizing.reestimate is None:
        return None
    if stage.decision != "continue" or stage.resized or math.isnan(stage.value):
        why = (
            "its size was changed already"
            if stage.resized
            else "it has no statistic"
            if math.isnan(stage.value)
            else "it has stopped"
        )
        raise StudyError(f"the study's size cannot be re-estimated at this look, since {why}.")
    return stage.outlook().reestimate(resizing.reestimate, resizing.target_power, resizing.max_n)


def _check_growth(tables: Sequence[Table], observed: Sequence[Observed]) -> None:
    if not observed[0].size > 0:
        raise DataError(f"{tables[0].origin} holds no information yet; wait for more data.")
    for look in range(1, len(observed)):
        before, now = observed[look - 1].size, observed[look].size
        if now - before < limits.MIN_STEP * now * (1 - 1e-9):
            change = "less" if now < before else "no more" if now == before else "hardly more"
            raise DataError(
                f"{tables[look].origin} holds {change} information than {tables[look - 1].origin} "
                f"({now:.6g} against {before:.6g}); give the looks in order, each with all the data so far, "
                f"and at least {limits.MIN_STEP:.2%} apart."
            )


def _approximations(stage: Analysis, found: Monitoring, check: Check | None) -> Iterator[str]:
    """Yield a warning for each large-sample figure that these data make doubtful."""
    study, course, last = found.design.study, stage.course, found.looks[-1]
    rough = study.null.large_sample or any(each and each.large_sample for each in (found.inference, *found.unadjusted))
    if rough and (sparse := study.model.sparse(course.setting().h0, course.sizes[-1])):
        what = "bound and p-value are" if study.null.large_sample else "interval is"
        yield f"At look {len(found.looks)} {sparse}, so the large-sample {what} doubtful."
    if check and check.misleads(0.0 if last.efficacy is None else course.null().start(1, 1).above(last.efficacy)):
        yield (
            f"Null {study.null.name} is wrong for these data: it gives look {len(found.looks)} alone p = "
            f"{check.own:.2g}, but the exact p is {check.exact:.2g}. The decision shown is the design's own."
        )
    for estimate in filter(None, (found.inference, *found.unadjusted)):
        if estimate.large_sample and estimate.is_log_ratio and abs(estimate.value) > _LARGE_LOG_RATIO:
            yield (
                f"The {estimate.estimand} has no likelihood here, so it is one step from the score, "
                "which can be far off for an effect this large."
            )


def _cautions(stage: Analysis, found: Monitoring, check: Check | None) -> Iterator[str]:
    design, study, last = found.design, found.design.study, found.looks[-1]
    yield from study.model.doubts(study.statistic)
    for number, look in enumerate(found.looks, start=1):
        if look.statistic is None:
            yield (
                f"At look {number} the data have an empty cell or no variance, "
                "so there is no statistic and no alpha is spent."
            )
    yield from _approximations(stage, found, check)
    if stage.course.overspends(last.alpha_spent):
        yield (
            f"The looks are on plan, so the bounds are the protocol's. With H0 fitted to these data they have spent "
            f"{last.alpha_spent:.3g}, more than the {design.alpha_attained:.3g} planned."
        )
    if found.overrun:
        changed = found.overrun.rejects != (last.decision == "efficacy")
        may_go_on = last.decision == "futility" and not (design.binding or stage.final)
        yield (
            f"The study stopped at look {len(found.looks)}, so the later data are analysed as an overrun"
            + (", and they would reverse the decision" if changed else "")
            + ("; if the study went on, give --overrule-futility." if may_go_on else ".")
        )
    if (new := found.reestimate) and new.conditional_power < new.target:
        yield f"No size allowed reaches conditional power {new.target:g}; raise --max-n, or consider stopping."
    if stage.resized and last.decision != "continue" and found.p_value is None:
        yield f"After a change of size, null {study.null.name!r} gives the decision but no adjusted p-value."
    if (
        last.decision == "continue"
        and not stage.resized
        and (len(found.looks) >= len(design.looks) or last.n >= design.n)
    ):
        yield (
            f"This look has {last.fraction:.1%} of the planned information, so it counts as an interim look; "
            "if it is the last, say so with --final."
        )
    if found.p_value is not None and not study.null.nominal_levels:
        least = study.null.boundary_law(stage.course.setting()).resolution()
        if found.p_value < 10 * least:
            yield f"Null {study.null.name!r} cannot resolve a p-value below {10 * least:.2g}; take it as a rough limit."

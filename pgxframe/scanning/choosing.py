"""Which model, statistic and null a scan uses, and whether they fit its data."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from pgxframe import defaults
from pgxframe.contracts.model import Model
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import CaseControlCounts, GenotypeScores
from pgxframe.errors import PluginError, StudyError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import Markers
from pgxframe.registry import installed
from pgxframe.scanning.of_counts import LEVEL
from pgxframe.search.compatibility import check_statistic, check_values, null_refusal, require
from pgxframe.study.parse import build, exact_null
from pgxframe.study.result import Design

_A_TABLE = np.array([[31.0, 47, 22, 113, 71, 16]])


@attrs.frozen(kw_only=True)
class Choice:
    """What the user, or their design, has chosen. None leaves it to the data."""

    model: Model | None
    statistic: Statistic
    null: Null | None
    sides: int
    trial: Mapping[str, object] | None = None
    """Any keys that the user gave the model of a trial, whose kind of outcome is left to the data."""

    @classmethod
    def of(cls, model: object, statistic: object, null: object, sides: int | None, design: Design | None) -> "Choice":
        table = {"name": model} if isinstance(model, str) else model
        is_trial = design is None and isinstance(table, Mapping) and table.get("name") == defaults.TRIAL_MODEL
        trial = table if is_trial and isinstance(table, Mapping) and "control" not in table else None
        own = None if model is None or trial else _model(model)
        if design is not None:
            if (statistic, null, sides) != (None, None, None) or (own and own.name != design.study.model.name):
                raise StudyError("the design gives the model, the statistic, the null and the sides; leave them out.")
            study = design.study
            own, statistic, null, sides = study.model, study.statistic, study.null, study.sides
        if sides not in (1, 2, None):
            raise StudyError(f"sides = {sides!r} is not allowed; it must be 1 or 2.")
        if own is not None and own.summariser(GenotypeScores) is None:
            raise StudyError(
                f"a scan tests the scores of each marker's genotypes, which model {own.name!r} does not give; follow "
                "each marker with `pgxframe monitor --marker`."
            )
        return cls(
            model=own,
            statistic=build(Statistic, statistic or defaults.SCAN_STATISTIC),
            null=None if null is None else build(Null, null),
            sides=sides or 2,
            trial=trial,
        )

    def reading_model(self, has_times: bool, has_arms: bool) -> Callable[[bool], Model]:
        """Return what gives the subjects' model, once it is known whether the outcome is a measurement."""
        chosen = self.model
        if chosen is not None and type(chosen).fit_outcomes is Model.fit_outcomes and is_of_counts(chosen):
            # Its totals are the table of cases and controls, which the usual model reads for every marker at once.
            chosen = usual_model("binary") if type(chosen).read is Model.read else chosen

        def by_outcome(measured: bool) -> Model:
            kind = "time" if has_times else "measurement" if measured else "binary"
            if self.trial is None and not has_arms:
                return usual_model(kind)
            named = (self.trial or {}).get("outcome")
            keys = next((each for each in defaults.SCAN_TRIALS.values() if each["outcome"] == named), None)
            return build(
                Model, {"name": defaults.TRIAL_MODEL, **(keys or defaults.SCAN_TRIALS[kind]), **(self.trial or {})}
            )

        return lambda measured: chosen or by_outcome(measured)

    def test(self, markers: Markers) -> tuple[Criterion, Null]:
        """Return the test of an opened file, refusing a statistic or a null that does not fit it."""
        criterion, cohort = Criterion(GenotypeScores.from_counts, self.statistic, self.sides), markers.cohort
        if cohort is None and self.model is not None and not is_of_counts(self.model):
            raise StudyError(
                f"{markers.origin} holds the counts of unrelated cases and controls, which model "
                f"{self.model.name!r} does not analyse."
            )
        null = self.null or self._usual_null(criterion)
        if cohort is None or cohort.outcomes.cases is not None:
            _check_for_counts(criterion, null)
        else:
            data = f"model {cohort.model.name!r}" + (" with covariates" if cohort.selection.covariates else "")
            summary = cohort.outcomes.scores(np.arange(len(cohort.outcomes.values))[None] % 3.0).scores
            check_statistic(self.statistic, lambda wanted: isinstance(summary, wanted), self.sides, data)
            null = null if self.null or _refusal_of_scores(null, criterion) is None else exact_null()
            require(null, lambda candidate: _refusal_of_scores(candidate, criterion))
        if null.large_sample or self.null is None:
            require_standardised(self.statistic)
        return criterion, null

    def _usual_null(self, criterion: Criterion) -> Null:
        table = np.full((1, 6), 100.0)
        own = self.statistic.p_values(criterion.summarise(table), criterion.values(table), self.sides)
        name = self.statistic.defaults().get("null") if own is None else None
        return exact_null() if name in (None, defaults.EXACT_NULL) else build(Null, name)


def _model(given: object) -> Model:
    """Return a model by its name. Its parameters are for planning, so those of its example will do."""
    table = {"name": given} if isinstance(given, str) else given
    if isinstance(table, Mapping) and set(table) == {"name"} and isinstance(table["name"], str):
        table = {**installed().find(Model, table["name"]).example, **table}
    return build(Model, table)


def usual_model(outcome: str) -> Model:
    owner = installed().built_in(Model, defaults.SCAN_MODELS[outcome])
    return owner(**owner.example)


def is_of_counts(model: Model) -> bool:
    """Return whether a model's totals are six genotype counts, whose scores are those of cases against controls."""
    summarise = model.summariser(GenotypeScores)
    if summarise is None or model.source(model.hypotheses().null).width != _A_TABLE.shape[1]:
        return False
    own, usual = summarise(_A_TABLE), GenotypeScores.from_counts(_A_TABLE)
    return isinstance(own, GenotypeScores) and np.allclose(own.u, usual.u) and np.allclose(own.v, usual.v)


def _check_for_counts(criterion: Criterion, null: Null) -> None:
    check_statistic(
        criterion.statistic,
        lambda wanted: issubclass(CaseControlCounts, wanted),
        criterion.sides,
        "a table of genotypes",
    )
    typical = Setting(criterion=criterion, h0=GenotypeCounts([""], np.ones((1, 6))).pooled(0), alpha=LEVEL)
    check_values(criterion, typical.h0, "genotype counts")
    require(null, lambda candidate: null_refusal(candidate, typical))


def _refusal_of_scores(null: Null, criterion: Criterion) -> str | None:
    """Return why a null cannot test markers that are not tables of counts, or None if it can."""
    scores, statistic = GenotypeScores.from_counts(_A_TABLE), criterion.statistic
    if null.fitted_p_values(criterion, scores, lambda row: None) is not None:
        return None
    if statistic.by_smallest_p or statistic.form == "value":
        return f"statistic {statistic.name!r} needs accurate p-values"
    if null.p_values(criterion, criterion.values(_A_TABLE), scores.loadings(statistic)) is None:
        return "in a scan it serves only the counts of cases and controls, with no covariates"
    return None


def require_standardised(statistic: Statistic) -> None:
    """Refuse a statistic whose components plainly do not have unit variance, since its p-values would be wrong."""
    loadings = GenotypeScores.from_counts(np.array([[49e4, 42e4, 9e4] * 2])).loadings(statistic)
    variances = (loadings**2).sum(axis=-1).ravel()
    if statistic.form != "value" and (abs(variances - 1) > 0.01).any():
        raise PluginError(
            f"the components of statistic {statistic.name!r} have variances {variances.round(3)} under H0, not 1."
        )

"""A design: the answer to a study."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

import pgxframe
from pgxframe import tolerances
from pgxframe.contracts.component import plain, plain_parameters
from pgxframe.contracts.parameters import parameter
from pgxframe.contracts.selection import SelectionRule
from pgxframe.contracts.stopping import Boundaries
from pgxframe.io.text import FilePath
from pgxframe.io.writing import whole_file
from pgxframe.study.record import Study

FORMAT = 1
QUANTILES = (0.5, 0.9)


def finite(bound: float) -> float | None:
    """Return a bound as results hold it: None where there is none."""
    return float(bound) if math.isfinite(bound) else None


class Result:
    """A record that can be written as strict JSON."""

    __slots__ = ()

    def to_dict(self) -> dict[str, Any]:
        """Return plain values: no NaN and no infinity."""
        raise NotImplementedError

    def to_json(self) -> str:
        """Return what ``--json`` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def _repr_html_(self) -> str:
        return pgxframe.to_html(self)

    def save(self, path: FilePath) -> None:
        """Write the JSON, whole or not at all."""
        with whole_file(path) as stream:
            stream.write(self.to_json() + "\n")


@attrs.frozen
class Look:
    """One planned analysis."""

    n: int = parameter(at_least=1, help="Cumulative size.")
    efficacy: float | None = parameter(None, help="Stop and reject H0 at or above this.")
    futility: float | None = parameter(None, help="Stop without rejecting at or below this.")
    alpha_spent: float = parameter(at_least=0, help="Chance under H0 of having rejected by this look.")
    nominal_p: float | None = parameter(None, at_least=0, help="One-look p-value of the efficacy bound.")
    v: float | None = parameter(
        None, at_least=0, help="Whitehead's V, for a single component: under H0, or for straight lines under H1."
    )
    efficacy_score: float | None = parameter(None, help="The efficacy bound on Whitehead's Z.")
    futility_score: float | None = parameter(None, help="The futility bound on Whitehead's Z.")
    efficacy_effect: float | None = parameter(None, help="About the observed effect that is on the efficacy bound.")
    futility_effect: float | None = parameter(None, help="The same for the futility bound.")
    subjects: int | None = parameter(None, at_least=0, help="Those randomised by then, under H1.")
    time: float | None = parameter(None, at_least=0, help="When the look is expected, under H1.")
    overall_efficacy: float | None = parameter(
        None, help="With two hypotheses and no selection, `efficacy` as a bound on the overall z."
    )
    subgroup_efficacy: float | None = parameter(None, help="The same for the subgroup's z.")
    own_efficacy: float | None = parameter(
        None, help="With two hypotheses, the bound that each one's own z must reach as well."
    )


@attrs.frozen
class Characteristics:
    """How a design behaves under one hypothesis, with futility stops obeyed."""

    effect: float = parameter(help="The true effect.")
    reject: float = parameter(at_least=0, help="Chance of rejecting H0 or, of two hypotheses, at least one.")
    reject_se: float | None = parameter(None, at_least=0, help="Its standard error, when simulated.")
    expected_n: float = parameter(above=0, help="Mean final size.")
    stop_efficacy: tuple[float, ...] = parameter(at_least=0, help="Chance of rejecting at each look.")
    stop_futility: tuple[float, ...] = parameter(
        at_least=0, help="Chance of ending without rejecting at each look, the last included."
    )
    n_quantiles: tuple[int, ...] = parameter(help="Median and 90th percentile of the final size.")
    undefined: float | None = parameter(None, at_least=0, help="Chance of ending with no statistic, so not rejecting.")
    expected_v: float | None = parameter(None, at_least=0, help="Mean final V, for a single component.")
    v_quantiles: tuple[float, ...] | None = parameter(None, help="Median and 90th percentile of the final V.")
    expected_subjects: float | None = parameter(None, at_least=0, help="Mean number randomised.")
    expected_time: float | None = parameter(None, at_least=0, help="Mean duration.")
    reject_overall: float | None = parameter(None, at_least=0, help="Of two hypotheses, the chance of rejecting that.")
    reject_subgroup: float | None = parameter(None, at_least=0, help="Likewise for the subgroup's.")
    reject_both: float | None = parameter(None, at_least=0, help="Likewise for both.")
    selected_subgroup: float | None = parameter(None, at_least=0, help="Chance of going on with the subgroup alone.")
    selected_overall: float | None = parameter(None, at_least=0, help="With everyone, for the overall test alone.")
    selected_both: float | None = parameter(None, at_least=0, help="With everyone, for both tests.")
    selected_none: float | None = parameter(None, at_least=0, help="Chance of giving up at the first look.")
    expected_screened: float | None = parameter(None, at_least=0, help="Mean number screened, with a selection.")

    def chance_of(self, rejection: str | None) -> float:
        """Return the chance of the rejection that a study's ``power_for`` names."""
        return self.reject if rejection in (None, "any") else float(getattr(self, f"reject_{rejection}"))

    @classmethod
    def from_stops(
        cls,
        effect: float,
        sizes: Sequence[int],
        efficacy: Sequence[float],
        futility: Sequence[float],
        se: float | None,
        undefined: float,
    ) -> "Characteristics":
        """Summarise the chances of stopping at each look."""
        stops = [a + b for a, b in zip(efficacy, futility, strict=True)]
        ended = [*itertools.accumulate(stops[:-1]), 1.0]
        return cls(
            effect=effect,
            reject=min(sum(efficacy), 1.0),
            reject_se=se,
            undefined=undefined or None,
            expected_n=sizes[-1] - sum((sizes[-1] - n) * stop for n, stop in zip(sizes, stops, strict=True)),
            stop_efficacy=tuple(efficacy),
            stop_futility=tuple(futility),
            n_quantiles=tuple(
                next(n for n, share in zip(sizes, ended, strict=True) if share >= quantile - tolerances.ROUNDING)
                for quantile in QUANTILES
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        return plain_parameters(self)


@attrs.frozen(kw_only=True)
class Admissible:
    """A design that minimises q·n + (1 − q)·E(n | H0) for the weights q in a range."""

    sizes: tuple[int, ...]
    futility: tuple[float | None, ...]
    efficacy: tuple[float | None, ...]
    expected_n: float
    weights: tuple[float, ...]
    notation: str | None

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in attrs.asdict(self, recurse=False).items()}


@attrs.frozen
class Comparison:
    """The design that the study's ``compare`` would give, and how it really behaves under the study's own null."""

    n: int = parameter(at_least=1, help="Its largest size.")
    efficacy: tuple[float, ...] = parameter(infinite=True, help="Its efficacy bounds.")
    power: float = parameter(at_least=0, help="The power that it claims.")
    tests: int | None = parameter(None, at_least=1, help="Its number of tests, when solved for.")
    effect: float | None = parameter(None, help="Its effect, when solved for.")
    true_level: float | None = parameter(None, at_least=0, help="Absent if the study's null cannot serve that size.")
    true_level_se: float | None = parameter(None, at_least=0, help="Its standard error, when simulated.")
    true_power: float | None = parameter(None, at_least=0, help="The power of its sizes and bounds.")
    true_power_se: float | None = parameter(None, at_least=0, help="Its standard error, when simulated.")


@attrs.frozen
class Alternative:
    """The same study, run in one of the model's other ways."""

    name: str = parameter(help="The way.")
    n: int | None = parameter(None, at_least=1, help="Its largest size; absent if it has no design.")
    power: float | None = parameter(None, at_least=0, help="Its power.")
    expected_n: float | None = parameter(None, above=0, help="Its mean final size under H1.")
    tests: int | None = parameter(None, at_least=1, help="Its number of tests, when solved for.")
    effect: float | None = parameter(None, help="Its effect, when solved for.")
    subjects: int | None = parameter(None, at_least=1, help="The most that it randomises.")
    screened: int | None = parameter(None, at_least=1, help="Those tested to find them.")


@attrs.frozen
class Design(Result):
    """Sizes, bounds and operating characteristics, all evaluated at the whole sizes reported."""

    study: Study = attrs.field(kw_only=True)
    looks: tuple[Look, ...] = attrs.field(kw_only=True)
    under_h0: Characteristics = attrs.field(kw_only=True)
    under_h1: Characteristics = attrs.field(kw_only=True)
    versions: Mapping[str, str] = attrs.field(kw_only=True)
    """Those of the packages that made it."""
    under_effects: tuple[Characteristics, ...] = attrs.field(default=(), kw_only=True)
    """Its behaviour at each of the study's ``effects``."""
    admissible: tuple[Admissible, ...] = attrs.field(default=(), kw_only=True)
    """From an exact search: the designs from the smallest n to the smallest expected size under H0."""
    comparison: Comparison | None = attrs.field(default=None, kw_only=True)
    alternatives: tuple[Alternative, ...] = attrs.field(default=(), kw_only=True)
    constants: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    """Numbers that the stopping rule or the objective found."""
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """The design in the terms of its kind of study."""
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    single_stage_n: int | None = parameter(
        None, at_least=1, help="Size of the one-look study with the same level and power."
    )
    alpha_attained: float = parameter(at_least=0, help="Level per test, ignoring non-binding futility.")
    true_level: float | None = parameter(
        None, at_least=0, help="The level of raw studies, where the null was in doubt and so was checked."
    )
    true_level_se: float | None = parameter(None, at_least=0, help="Its standard error.")
    true_power: float | None = parameter(None, at_least=0, help="The power of raw studies, likewise.")
    true_power_se: float | None = parameter(None, at_least=0, help="Its standard error.")
    beta: float | None = parameter(
        None, above=0, below=1, help="The β that the bounds were drawn for, if they use one."
    )
    loss: float | None = parameter(None, infinite=True, help="The value of the objective.")
    binding: bool = parameter(False, help="Whether the level relies on the futility stops.")
    exhaustive: bool = parameter(True, help="Whether the search covered every candidate.")
    tests: int | None = parameter(None, at_least=1, help="The number of tests, when solved for.")
    effect: float | None = parameter(None, help="The effect, when solved for.")
    subjects: int | None = parameter(None, at_least=1, help="The most that a trial randomises.")
    screened: int | None = parameter(None, at_least=1, help="Those tested to find them.")
    correlation: float | None = parameter(None, help="With two hypotheses, that of their deviates under H0.")
    selection: SelectionRule | None = parameter(None, help="The study's, with any parameter that was chosen.")
    nominal_level: float | None = parameter(
        None, above=0, help="The lower level that two hypotheses' bounds are drawn for, if raw data need one."
    )

    @property
    def n(self) -> int:
        """The largest total size."""
        return self.looks[-1].n

    @property
    def power(self) -> float:
        """The chance under H1 of the rejection that the study is for."""
        return self.under_h1.chance_of(self.study.power_for)

    @property
    def level(self) -> float:
        """The level per test that the design was asked to keep."""
        return self.study.alpha / (self.tests or self.study.tests)

    @property
    def alternative(self) -> float:
        """The effect under H1, whether assumed or solved for."""
        effect = self.study.model.hypotheses().alternative if self.effect is None else self.effect
        assert effect is not None
        return effect

    @property
    def counts_observed_v(self) -> bool:
        """Whether real looks are placed by Whitehead's V in their data."""
        return self.study.counts_observed_v and self.looks[-1].v is not None

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(look.n for look in self.looks)

    @property
    def boundaries(self) -> Boundaries:
        return Boundaries(
            tuple(math.inf if look.efficacy is None else look.efficacy for look in self.looks),
            tuple(-math.inf if look.futility is None else look.futility for look in self.looks),
            self.binding,
            constants=self.constants,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "study": self.study.to_dict(),
            "n": self.n,
            "single_stage_n": self.single_stage_n,
            "looks": [attrs.asdict(look) for look in self.looks],
            "under_h0": self.under_h0.to_dict(),
            "under_h1": self.under_h1.to_dict(),
            "under_effects": [found.to_dict() for found in self.under_effects],
            **plain_parameters(self),
            "admissible": [found.to_dict() for found in self.admissible],
            "comparison": self.comparison and plain_parameters(self.comparison),
            "alternatives": [plain_parameters(found) for found in self.alternatives],
            "constants": dict(self.constants),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "versions": dict(self.versions),
        }

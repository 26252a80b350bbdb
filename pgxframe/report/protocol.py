"""The statistical section of a protocol, put together from what each component says of itself."""

import functools
import math
from collections.abc import Iterator

import attrs

from pgxframe.contracts.component import Wording
from pgxframe.contracts.counting import Successes
from pgxframe.report import populations, sentences
from pgxframe.report.wording import bound, capitalised, confidence_level, in_points, mean_size, scale, with_article
from pgxframe.search.problem import Problem
from pgxframe.study.result import Design, Look
from pgxframe.toolkit.words import cite, listed, percent

_MOST_SPELT_OUT = 4
"""The bounds of more interim analyses than this are left to their table."""
_NOTABLE = 0.03
"""A level attained that is further than this share from the one asked for is stated."""
_EXACT_DECIMALS = 6
_FITTED = ", with the null hypothesis fitted to the data"
_NO_STATISTIC = (
    "If the data of an interim analysis give no statistic, as when they have no variance, the study goes on."
)


@attrs.frozen
class Protocol:
    sections: dict[str, list[str]]
    """Paragraphs, under their headings."""
    references: list[str]


def protocol(design: Design) -> Protocol:
    writer = _Writer(design)
    sections = {
        "Design and hypothesis": writer.design_and_hypothesis(),
        "Assumptions and size": writer.assumptions_and_size(),
        "Interim analyses": writer.interim_analyses(),
        "Final analysis": writer.final_analysis(),
        "Software": writer.software(),
    }
    return Protocol(
        {title: [" ".join(each) for each in paragraphs if each] for title, paragraphs in sections.items()},
        writer.references,
    )


def _share(chance: float) -> str:
    """Return a chance as a percentage with one decimal, unless that would make it seem impossible or certain."""
    return "less than 0.1%" if chance < 0.0005 else "more than 99.9%" if chance > 0.9995 else f"{chance:.1%}"


@attrs.define
class _Writer:
    """Each section is a list of paragraphs, and each paragraph a list of sentences."""

    design: Design
    references: list[str] = attrs.field(factory=list)

    def _cited(self, words: Wording) -> str:
        """Return a phrase with the numbers of its references, which are in the order of their first use."""
        self.references += [each for each in dict.fromkeys(words.references) if each not in self.references]
        numbers = sorted({self.references.index(each) + 1 for each in words.references})
        return f"{words.phrase} [{', '.join(map(str, numbers))}]" if numbers else words.phrase

    def _say(self, opening: str, words: Wording) -> list[str]:
        return [f"{opening} {self._cited(words)}.", *words.sentences]

    @functools.cached_property
    def _problem(self) -> Problem:
        return Problem(self.design.study)

    @property
    def _unit(self) -> str:
        return self.design.study.model.unit_of_n()

    def design_and_hypothesis(self) -> list[list[str]]:
        design, study = self.design, self.design.study
        effect, tests = study.model.hypotheses(), design.tests or study.tests
        opening = f"This is {self._cited(study.model.wording())}."
        clause = effect.in_words or f"the {effect.words} is {effect.null:g}"
        hypothesis = f"The null hypothesis is that {clause}. It will be tested by"
        if study.has_populations:
            hypothesis = f"There are two null hypotheses: that {clause}. Each will be tested by"
        found = [opening, *self._say(hypothesis, study.model.wording_of_test(study.statistic))]
        if study.effect_allele:
            found.append(f"The effect allele is {study.effect_allele}.")
        sided, level = "one-sided" if study.sides == 1 else "two-sided", percent(study.alpha)
        if study.sides == 1 and design.power > design.level:
            way = "above" if design.alternative > effect.null else "below"
            against = f", against the alternative that the {effect.words} is {way} {effect.null:.4g}"
            sided += ", in the direction of the effect assumed" if effect.is_a_share else against
        if study.has_populations:
            closed = self._cited(Wording("closed testing", references=cite("Marcus 1976")))
            keeps = f"keeps the chance of any false rejection at {percent(design.level)}"
            found.append(f"The tests are {sided}, and {closed} {keeps}.")
            if tests > 1:
                found.append(f"That is their share of {level}, by Bonferroni's method, among {tests:,} such pairs.")
            if study.subgroup_weight:
                found.append(f"The subgroup's hypothesis has {percent(study.subgroup_weight)} of the weight.")
        elif not study.stopping.keeps_level():
            found.append(f"The test is {sided}, and its bounds have a type I error of {design.alpha_attained:.3g}.")
        elif tests > 1:
            found.append(
                f"The test is {sided}. An overall significance level of {level} is shared among {tests:,} tests by "
                f"Bonferroni's method, which gives each {design.level:.3g}."
            )
        else:
            found.append(f"The test is {sided}, at an overall significance level of {level}.")
        return [found]

    def assumptions_and_size(self) -> list[list[str]]:
        design, study = self.design, self.design.study
        aim = f" to reject {populations.GOALS[study.power_for]}" if study.has_populations else ""
        given = "" if design.effect is None else f" if the {study.model.hypotheses().words} is {design.effect:.3g}"
        size = [
            self._planned_size(),
            *self._recruitment(),
            f"Under these assumptions the power{aim} is {_share(design.power)}{given}{self._error()}.",
            *self._expected_sizes(),
        ]
        if study.objective is not None:
            size += self._say("The design was chosen to have", study.objective.wording())
        method = self._say("Critical values and power come from", study.null.wording())
        return [list(study.model.wording().sentences), size, [*method, *self._checks()]]

    def _planned_size(self) -> str:
        design = self.design
        if not design.counts_observed_v:
            size = design.study.model.size_in_words(design.n)
            return f"The planned size is {'at most ' if len(design.looks) > 1 else ''}{size}."
        more = self._size_under_h0()
        under_h0 = "" if more == 1 else f" and {design.n * more:,.0f} under the null hypothesis"
        return (
            f"The study goes on at most until Whitehead's information V is {design.looks[-1].v:.4g}, which takes about "
            f"{design.n:,} {self._unit} under the effect assumed{under_h0}. V is the variance of the score under the "
            "null hypothesis, as estimated from the data at each analysis."
        )

    def _size_under_h0(self) -> float:
        return self._problem.size_under_h0(self.design.alternative)

    def _when(self, look: Look) -> str:
        size = self.design.study.model.size_in_words(look.n)
        if not self.design.counts_observed_v:
            return f"after {size}"
        if look is self.design.looks[-1]:
            return f"when V reaches {look.v:.4g}, after about {size}"
        return f"after {size}, where V is expected to be {look.v:.4g}"

    def _error(self) -> str:
        error = self.design.under_h1.reject_se or 0
        return f", with a simulation standard error of {in_points(error)}" if error >= 0.0005 else ""

    def _recruitment(self) -> Iterator[str]:
        design = self.design
        if sentences.recruitment(design) is None:
            return
        if design.subjects != design.n:
            up_to = "up to " if len(design.looks) > 1 else ""
            yield f"For that, {up_to}{design.subjects:,} subjects will be randomised."
        if design.screened != design.subjects:
            when = "" if design.selection is None else " if only the subgroup is selected"
            yield f"About {design.screened:,} must be screened{when}."
        if (time := design.looks[-1].time) is not None:
            yield f"The final analysis is expected at time {time:.3g}."

    def _expected_sizes(self) -> Iterator[str]:
        design = self.design
        if len(design.looks) == 1:
            return
        h0, h1 = mean_size(design.under_h0.expected_n * self._size_under_h0()), mean_size(design.under_h1.expected_n)
        single = f"; a study with one analysis would need {design.single_stage_n:,}" if design.single_stage_n else ""
        under_h0 = f"{h0} {self._unit} under the null hypothesis"
        yield f"The expected size is {under_h0} and {h1} under the effect assumed{single}."

    def _checks(self) -> Iterator[str]:
        design = self.design
        if design.study.stopping.keeps_level() and abs(design.alpha_attained / design.level - 1) > _NOTABLE:
            error = design.under_h0.reject_se
            simulated = f", with a simulation standard error of {error:.1g}" if error else ""
            yield f"The type I error attained is {design.alpha_attained:.2g}{simulated}."
        if design.true_power is not None:
            level = "" if design.true_level is None else f" and the type I error {design.true_level:.2g}"
            how = " with the analyses at their planned sizes" if design.counts_observed_v else ""
            yield f"In a check by simulation{how}, the power was {_share(design.true_power)}{level}."

    def interim_analyses(self) -> list[list[str]]:
        design, study = self.design, self.design.study
        if len(design.looks) == 1:
            return [["No interim analysis is planned."]]
        if study.stopping.is_continuous():
            rules = self._say("The data will be analysed after every observation, under", study.stopping.wording())
            stops = "The study stops at the first line reached, and rejects the null hypothesis at the efficacy line."
            return [[*rules, *study.stopping.explain(design.boundaries), stops, *self._binding()]]
        count = len(design.looks) - 1
        when = listed(f"{look.n:,}" for look in design.looks[:-1])
        interims = "one interim analysis" if count == 1 else f"{count} interim analyses"
        after = "after" if study.model.events_at(design.n) is None else "after about"
        rules = self._say(f"There will be {interims}, {after} {when} {self._unit}, under", study.stopping.wording())
        rules += [*self._spending(), *self._binding()]
        if design.selection is not None:
            at = "At that analysis" if count == 1 else "At the first of them"
            rules += self._say(f"{at}, the population is selected by", design.selection.wording())
            combined = self._cited(Wording("the inverse normal method", references=cite("Lehmacher 1999")))
            rules.append(f"The tests allow for that by {combined}.")
        if study.has_populations:
            return [
                rules,
                [*populations.rule(design, explains_selection=False)],
                [*populations.steps(design)][:-1],
                self._off_plan(),
            ]
        steps = [self._step(look) for look in design.looks[:-1]]
        if count > _MOST_SPELT_OUT and not any(map(self._needs_more_digits, design.boundaries.efficacy)):
            steps = ["The study stops when it reaches a bound. The table of the looks gives them all."]
        return [rules, steps, self._off_plan()]

    def _spending(self) -> Iterator[str]:
        design, study = self.design, self.design.study
        stops_early = any(look.efficacy is not None for look in design.looks[:-1])
        if not stops_early:
            yield "The null hypothesis can be rejected only at the final analysis."
        elif study.alpha_spending is not None:
            yield from self._say("The type I error is spent by", study.alpha_spending.wording())
        if all(look.futility is None for look in design.looks):
            return
        if study.beta_spending is None and study.futility is not None:
            yield from self._say("Futility is judged by", study.futility.wording())
        elif study.beta_spending is not None and not design.admissible:
            yield from self._say("The futility bounds spend the type II error by", study.beta_spending.wording())

    def _binding(self) -> Iterator[str]:
        if all(look.futility is None for look in self.design.looks):
            return
        if self.design.binding:
            yield "The futility stops are binding: the type I error relies on their being obeyed."
        else:
            yield "The futility stops are not binding: the type I error is kept even if the study goes on."

    def _reaches(self, value: float, side: int) -> str:
        study = self.design.study
        if study.null.nominal_levels:
            walk = study.null.boundary_law(self._problem.setting(self.design.level)).start(1, 1)
            return f"the exact p-value is {'at most' if side > 0 else 'above'} {walk.above(value):.3g}"
        name = scale(study)
        if name.startswith("|"):
            name = f"the absolute value of {with_article(name.strip('|'))}"
        shown = bound(value)
        if self._needs_more_digits(value):
            # Rounded so that the value itself still stops the study.
            outward = math.floor if side > 0 else math.ceil
            shown = f"{outward(value * 10**_EXACT_DECIMALS) / 10**_EXACT_DECIMALS:.{_EXACT_DECIMALS}f}"
        return f"{with_article(name)} is {shown} or {'more' if side > 0 else 'less'}"

    def _needs_more_digits(self, value: float) -> bool:
        """Return whether a bound is one of an exact law's own values, which rounding would turn into another test."""
        null = self.design.study.null
        is_exact = not (null.large_sample or null.nominal_levels) and self.design.under_h1.reject_se is None
        return is_exact and math.isfinite(value) and value != round(value)

    def _step(self, look: Look) -> str:
        actions = []
        if look.efficacy is not None:
            actions.append(f"stops and rejects the null hypothesis if {self._reaches(look.efficacy, 1)}")
        if look.futility is not None:
            actions.append(f"stops for futility if {self._reaches(look.futility, -1)}")
        what = "each test" if (self.design.tests or self.design.study.tests) > 1 else "the study"
        return f"{capitalised(self._when(look))}, {what} {', and '.join(actions) or 'cannot stop'}."

    def _off_plan(self) -> list[str]:
        design = self.design
        if design.selection is not None:
            return ["Each stage keeps its planned weight and bounds, whatever its real size."]
        information = "Whitehead's V in the data" if design.counts_observed_v else "the information then available"
        null = design.study.null
        fitted = "" if null.nominal_levels or null.fixed_by_sizes or self._is_a_count else _FITTED
        found = [
            f"These bounds are for analyses that come as planned. At each real one they will be recalculated for "
            f"{information}{fitted}, so that the type I error is kept and no earlier bound changes."
        ]
        return found if self._is_a_count else [*found, _NO_STATISTIC]

    @property
    def _is_a_count(self) -> bool:
        """Whether the data are one count of successes, which leaves nothing to fit and always has a statistic."""
        return isinstance(self._problem.h0, Successes)

    def final_analysis(self) -> list[list[str]]:
        design, study, last = self.design, self.design.study, self.design.looks[-1]
        if study.has_populations:
            rule = [*populations.rule(design)] if len(design.looks) == 1 else []
            allows = "the other hypothesis" + (" and the interim analyses" if len(design.looks) > 1 else "")
            after = f"Each population's p-value and simultaneous confidence interval will allow for {allows}."
            return [[*rule, [*populations.steps(design)][-1], after]]
        rejects = "cannot be rejected" if last.efficacy is None else f"is rejected if {self._reaches(last.efficacy, 1)}"
        found = [f"At the final analysis, {self._when(last)}, the null hypothesis {rejects}."]
        if study.stopping.is_continuous():
            found = [f"The study ends at the latest when it has the information planned for {design.n:,} {self._unit}."]
        confidence = confidence_level(1 - 2 * design.level / study.sides)
        found.append(f"The report will give the p-value, and each estimate with its {confidence} confidence interval.")
        if len(design.looks) > 1:
            ordering = self._cited(Wording("the stagewise ordering", references=cite("Jennison 2000")))
            found.append(f"Whenever the study stops, the p-value will allow for the earlier analyses by {ordering}.")
            found.append("An estimate that does not allow for them will be labelled as unadjusted.")
        return [found]

    def software(self) -> list[list[str]]:
        design = self.design
        made = listed([f"{name} {version}" for name, version in design.versions.items()] or ["pgxframe"])
        is_simulated = design.under_h1.reject_se is not None or design.true_power is not None
        seed = f", with the random seed {design.study.seed}" if is_simulated else ""
        doubts = [f"[Resolve before use: {warning}]" for warning in design.warnings]
        return [[f"The design was calculated with {made}{seed}."], doubts]

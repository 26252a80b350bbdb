"""Checks of models and statistics."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Model
from pgxframe.contracts.parameters import parameters_of
from pgxframe.contracts.source import Moments, Source
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.search.searcher import solve
from pgxframe.study.parse import as_study, build
from pgxframe.study.record import Study
from pgxframe.testing.hosts import ContractError, N, drawn, expect, host_models

_REPLICATES = 10_000
_ERRORS = 5
_LATER_KEYS = {"effect_allele", "efficacy_looks", "futility_looks", "futility", "first_stage"}
"""Keys of a study that a model's parameter may have had first. The option is then the model's."""


def _served(statistic: Statistic) -> tuple[Source, Callable[[Array], object]]:
    """Return H0 and the summary of a model that the statistic reads."""
    for model in host_models():
        if summarise := model.summariser(statistic.reads):
            return model.source(model.hypotheses().null), summarise
    raise ContractError(
        f"no installed model with an example gives {statistic.reads.__name__}; install or register one."
    )


def _components(statistic: Statistic, totals: Array) -> Array:
    return Criterion(_served(statistic)[1], statistic, 1).components(totals)


def shape(statistic: Statistic) -> None:
    source, summarise = _served(statistic)
    expect(statistic.form in ("max", "length", "value"), f"form is {statistic.form!r}; make it max, length or value.")
    for replicates in (1, 7):
        data = summarise(drawn(source, N, replicates))
        found = np.shape(statistic.components(data))
        expect(
            len(found) in (1, 2) and found[0] == replicates,
            f"components returned shape {found} for {replicates} replicates; return (replicates, components).",
        )
        if single := statistic.estimand(data):
            expect(
                found[1:] in ((), (1,)) and np.shape(single.information) == (replicates,),
                "estimand needs a single component, and an information for each replicate; otherwise return None.",
            )


def estimand(statistic: Statistic) -> None:
    source, summarise = _served(statistic)
    totals = drawn(source, N, 1)
    if found := statistic.estimand(summarise(np.vstack([totals, 2 * totals]))):
        growth = found.information[1] / found.information[0]
        expect(
            abs(growth - 2) < 0.05,
            f"twice the data give {growth:.3g} times the information; it must be 1 / the variance of the estimate.",
        )


def vectorisation(statistic: Statistic) -> None:
    source, summarise = _served(statistic)
    totals = drawn(source, N, 7)
    data = summarise(totals.copy())
    together = np.array(statistic.components(data), dtype=float)
    expect(
        np.allclose(together, statistic.components(data), equal_nan=True),
        "a second call on the same data gave other values; do not change the data, and draw no random numbers.",
    )
    alone = np.concatenate([np.asarray(statistic.components(summarise(row[None])), dtype=float) for row in totals])
    expect(
        np.allclose(together, alone, atol=1e-6, equal_nan=True),
        "a replicate's value depends on the other replicates; reduce along the last axes, never along axis 0.",
    )


def degenerate_data(statistic: Statistic) -> None:
    source, _ = _served(statistic)
    for n in (0, 1, 2, 3, 6):
        with warnings.catch_warnings(record=True) as caught, np.errstate(divide="warn", invalid="warn"):
            warnings.simplefilter("always")
            found = _components(statistic, drawn(source, n, 300) if n else source.empty(2))
        what = f"warned ({caught[0].message})" if caught else "returned infinity"
        expect(
            not caught and not np.isinf(found).any(),
            f"with {n} subjects it {what}; return NaN where there is no variance, as pgxframe.ratio does.",
        )


def _calibrated(found: Array, form: str, advice: str) -> None:
    expect(
        np.isfinite(found).all(axis=1).mean() > 0.99,
        f"with {N} subjects the statistic is often NaN; keep NaN for data with no variance.",
    )
    if form == "value":
        return
    found = found[np.isfinite(found).all(axis=1)]
    slack = _ERRORS / math.sqrt(len(found)) + 0.02
    means, deviations = found.mean(axis=0), found.std(axis=0)
    expect(
        abs(means).max() < slack and abs(deviations - 1).max() < slack,
        f"under H0 the components have means {means.round(2)} and standard deviations {deviations.round(2)}, "
        f"not 0 and 1; {advice}",
    )
    if form == "length":
        expect(
            abs(np.corrcoef(found.T) - np.eye(found.shape[1])).max() < slack,
            "the components of a length are correlated under H0; make them independent.",
        )


def calibration(statistic: Statistic) -> None:
    found = _components(statistic, drawn(_served(statistic)[0], N, _REPLICATES))
    _calibrated(
        found,
        statistic.form,
        'divide each by its null standard deviation, take no absolute value, or set form = "value".',
    )


def p_values(statistic: Statistic) -> None:
    source, summarise = _served(statistic)
    totals = drawn(source, N, _REPLICATES)
    for sides in statistic.sides:
        found = statistic.p_values(summarise(totals), Criterion(summarise, statistic, sides).values(totals), sides)
        if found is None:
            return
        expect(np.shape(found) == (_REPLICATES,), f"p_values returned shape {np.shape(found)}; give one per replicate.")
        for level in (0.01, 0.05, 0.3):
            share = float(np.mean(found <= level))
            expect(
                abs(share - level) < _ERRORS * math.sqrt(level / _REPLICATES),
                f"with sides = {sides}, {share:.3g} of p_values are at most {level:g} under H0; they must be uniform.",
            )


def _sources(model: Model) -> list[Source]:
    effect = model.hypotheses()
    expect(effect.alternative not in (None, effect.null), "its example has no effect under H1; give `example` one.")
    return [model.source(value) for value in (effect.null, effect.alternative) if value is not None]


def draws(model: Model) -> None:
    for source in _sources(model):
        totals = drawn(source, 4, 7)
        before, added = totals.copy(), [source.draw(totals, 4, 9, np.random.default_rng(1)) for _ in range(2)]
        expect(
            np.shape(added[0]) == (7, source.width) and np.isfinite(added[0]).all(),
            f"draw must return finite numbers of shape (replicates, width), here (7, {source.width}).",
        )
        expect((totals == before).all(), "draw changed the totals that it was given; return only what is added.")
        expect(
            (added[0] == added[1]).all(),
            "draw gave other numbers from the same seed; use only the rng that it is given.",
        )
        found = model.summarise(totals)
        expect(isinstance(found, model.gives), f"summarise returned {type(found).__name__}; set `gives` to that class.")


def moments(model: Model) -> None:
    for source in _sources(model):
        if (stated := source.moments()) is None:
            continue
        try:
            _compare_moments(source, stated, 240)
        except ContractError:
            # A small group of fixed size is off its share by rounding, which fades as the study grows.
            _compare_moments(source, stated, 2400)


def _compare_moments(source: Source, stated: Moments, n: int) -> None:
    totals = source.extend(drawn(source, n // 2, _REPLICATES), n // 2, n, np.random.default_rng(1))
    centred, spread = totals - totals.mean(axis=0), np.sqrt(np.maximum(n * np.diag(stated.covariance), 0))
    room = (
        _ERRORS * np.maximum(spread, totals.std(axis=0)) / math.sqrt(_REPLICATES) + 0.01 * abs(n * stated.mean) + 1e-9
    )
    for index in np.flatnonzero(abs(totals.mean(axis=0) - n * stated.mean) > room)[:1]:
        raise ContractError(
            f"total {index} has mean {totals[:, index].mean() / n:.4g} per subject in draws, "
            f"but moments says {stated.mean[index]:.4g}; mend one of them."
        )
    covariance = centred.T @ centred / _REPLICATES
    errors = np.sqrt((centred**2).T @ centred**2) / _REPLICATES
    room = (
        _ERRORS * errors
        + 0.03 * np.outer(spread, spread)
        + 0.1 * np.outer(*[abs(stated.mean) + spread / n**0.5] * 2)
        + 1e-9
    )
    for i, j in np.argwhere(abs(covariance - n * stated.covariance) > room)[:1]:
        raise ContractError(
            f"totals {i} and {j} have covariance {covariance[i, j] / n:.4g} per subject in draws, "
            f"but moments says {stated.covariance[i, j]:.4g}; mend one of them."
        )


def model_calibration(model: Model) -> None:
    lacking = [key for key in ("statistic", "null", "sides") if key not in model.defaults()]
    expect(not lacking, f"add {', '.join(lacking)} to `usual`.")
    statistic = build(Statistic, model.defaults()["statistic"])
    summarise = model.summariser(statistic.reads)
    expect(summarise, f"its usual statistic reads {statistic.reads.__name__}, which it does not give; name another.")
    found = Criterion(summarise or model.summarise, statistic, 1).components(drawn(_sources(model)[0], N, _REPLICATES))
    _calibrated(found, statistic.form, "make the summary's variance that of its score, and the null effect truly none.")


def usual_study(model: Model) -> None:
    _sources(model)
    study = as_study({"model": model, "n": min(N, (model.source(model.hypotheses().null).largest() or 2 * N) // 2)})
    clashes = set(parameters_of(type(model))) & {*parameters_of(Study), "json", "output", "help"} - _LATER_KEYS
    expect(not clashes, f"{', '.join(clashes)} is also an option of `pgxframe design`; rename the parameter.")
    found = solve(study)
    room = 1e-6 + 4 * (found.under_h1.reject_se or 0)
    expect(
        found.power > found.alpha_attained + room,
        "the power is no higher than the level; make source depend on the effect.",
    )

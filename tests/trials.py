"""Whole studies of every model, drawn subject by subject and written as a user's table, with no help from pgxframe.

Each function takes a model's keys, the true effect, a size and a generator. It returns the columns, with the rows in
the order in which they arrive, and the number of the unit, counted from 0, to which each row belongs.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

CALLS = np.array(["CC", "CT", "TT"])
"""T is the effect allele."""


def population(model):
    q = model["allele_frequency"]
    return np.array([(1 - q) ** 2, 2 * q * (1 - q), q**2])


def risks(model, effect):
    one = {"dominant": effect, "additive": (1 + effect) / 2, "recessive": 1, "multiplicative": effect**0.5}
    return np.array([1, one[model.get("mode", "additive")], effect], dtype=float)


def response(model, effect):
    return model.get("response_rate", 1e-9) * risks(model, effect) / (risks(model, effect) @ population(model))


def people(model, effect, responders, rng):
    """Return the copies of people who are known to be responders, or not."""
    weights = population(model) * np.where(responders[:, None], response(model, effect), 1 - response(model, effect))
    below = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
    return (rng.random((len(responders), 1)) > below[:, :2]).sum(axis=1)


def case_control(model, effect, n, rng):
    cases = np.diff(np.floor(model.get("case_fraction", 0.5) * np.arange(n + 1) + 0.5)) > 0
    return {"outcome": cases * 1, "rs1": CALLS[people(model, effect, cases, rng)]}, np.arange(n)


def cohort(model, effect, n, rng):
    copies = rng.binomial(2, model["allele_frequency"], n)
    return {"outcome": (rng.random(n) < response(model, effect)[copies]) * 1, "rs1": CALLS[copies]}, np.arange(n)


def matched(model, effect, n, rng):
    size = 1 + model.get("controls", 1)
    sets, cases = np.repeat(np.arange(n), size), np.arange(n * size) % size == 0
    return {"set": sets, "outcome": cases * 1, "rs1": CALLS[people(model, effect, cases, rng)]}, sets


def families(model, n, children, chance, rng):
    """Return the parents and children of n families, each kept with a chance that depends on its children."""
    kept = np.zeros((0, 2 + children), dtype=int)
    while len(kept) < n:
        parents = rng.binomial(2, model["allele_frequency"], (10 * n + 200, 2))
        born = rng.binomial(1, parents[:, :, None] / 2, (len(parents), 2, children)).sum(axis=1)
        kept = np.vstack([kept, np.hstack([parents, born])[rng.random(len(born)) < chance(born)]])
    return kept[:n, :2], kept[:n, 2:]


def trios(model, effect, n, rng):
    relative = risks(model, effect) / risks(model, effect).max()
    parents, child = families(model, n, 1, lambda born: relative[born[:, 0]], rng)
    columns = {"father": CALLS[parents[:, 0]], "mother": CALLS[parents[:, 1]], "child": CALLS[child[:, 0]]}
    return columns, np.arange(n)


def sibships(model, effect, n, rng):
    size, ill = model.get("siblings", 2), response(model, effect)
    affected = np.arange(size) < model.get("affected", 1)

    def chance(born):
        return np.where(affected, ill[born] / ill.max(), 1 - ill[born]).prod(axis=1)

    units, born = np.repeat(np.arange(n), size), families(model, n, size, chance, rng)[1]
    return {"family": units, "outcome": np.tile(affected, n) * 1, "rs1": CALLS[born.ravel()]}, units


def time_to_event(model, effect, n, rng):
    def excess(base):
        return population(model) @ -np.expm1(-base * risks(model, effect)) - model.get("event_rate", 0.5)

    copies = rng.binomial(2, model["allele_frequency"], n)
    time = rng.exponential(1 / (brentq(excess, 1e-9, 1e3) * risks(model, effect)[copies]))
    return {"time": np.minimum(time, 1).round(5), "event": (time < 1) * 1, "rs1": CALLS[copies]}, np.arange(n)


def shifts(model, effect):
    return effect * np.array([0, {"dominant": 1, "additive": 0.5, "recessive": 0}[model.get("mode", "additive")], 1])


def quantitative(model, effect, n, rng):
    copies = rng.binomial(2, model["allele_frequency"], n)
    outcome = rng.normal(30 + shifts(model, effect)[copies], model.get("sd", 1))
    return {"outcome": outcome.round(5), "rs1": CALLS[copies]}, np.arange(n)


def dose_rates(model, effect):
    rates = np.array(model["response"])
    means = rates @ population(model)[:, None]
    return means + effect * (rates - means)


def genotype_dose(model, effect, n, rng):
    dose, copies = np.arange(n) % len(model["response"]), rng.binomial(2, model["allele_frequency"], n)
    outcome = rng.random(n) < dose_rates(model, effect)[dose, copies]
    return {"dose": 10 * dose, "outcome": outcome * 1, "rs1": CALLS[copies]}, np.arange(n)


def crossover(model, effect, n, rng):
    carrier, first_on_a = rng.random(n) < model["carrier_fraction"], np.zeros(n, dtype=bool)
    for group in (carrier, ~carrier):
        first_on_a[group] = (np.arange(group.sum()) + rng.integers(2)) % 2
    stays = rng.random(n) < np.array(model.get("stay", np.zeros((2, 2))))[1 - carrier, 1 - first_on_a]
    own = rng.normal(50, model["sd"] * model["correlation"] ** 0.5, n)
    periods = [
        own + rng.normal(0, model["sd"] * (1 - model["correlation"]) ** 0.5, n) + effect * (carrier & on_a)
        for on_a in (first_on_a, first_on_a == stays)
    ]
    columns = {"carrier": carrier * 1, "first_drug": np.where(first_on_a, "A", "B"), "switched": ~stays * 1}
    return {**columns, "period1": periods[0].round(3), "period2": periods[1].round(3)}, np.arange(n)


def confounded(model, effect, n, rng):
    """Return a study in which ancestry shifts both the allele's frequency and the outcome, and age the outcome."""
    drawn = round(4 * n * (1 + model.get("case_fraction", 0.5) / model.get("response_rate", 1)))
    ancestry, age = rng.integers(2, size=drawn), rng.normal(60, 10, drawn).round()
    copies = rng.binomial(2, model["allele_frequency"] * np.array([0.6, 1.4])[ancestry])
    background = 0.8 * (ancestry - 0.5) + 0.04 * (age - 60)
    kept, columns = np.arange(n), {"origin": np.array(["east", "west"])[ancestry], "age": age, "rs1": CALLS[copies]}
    if model["name"] == "quantitative":
        columns["outcome"] = rng.normal(shifts(model, effect)[copies] + 2 * background, model.get("sd", 1)).round(5)
        return {name: column[kept] for name, column in columns.items()}, kept
    log_ratio = background + np.append(0, log_ratios(model, effect))[copies]
    if model["name"] == "time-to-event":
        time = rng.exponential(np.exp(-log_ratio) * (risks(model, effect) @ population(model)))
        end = -np.log1p(-model.get("event_rate", 0.5))
        columns |= {"time": np.ceil(50 * np.minimum(time / end, 1)), "event": (time < end) * 1}
    else:
        columns["outcome"] = (rng.logistic(log_ratio + logit(response(model, effect)[0])) > 0) * 1
        cases = np.diff(np.floor(model.get("case_fraction", 0.5) * np.arange(n + 1) + 0.5)) > 0
        kept[cases] = np.flatnonzero(columns["outcome"])[: cases.sum()]
        kept[~cases] = np.flatnonzero(1 - columns["outcome"])[: n - cases.sum()]
    return {name: column[kept] for name, column in columns.items()}, np.arange(n)


def looks(model, effect, sizes, rng, draw=None):
    """Return the table of each look."""
    if model["name"] == "normal":
        steps = np.diff(sizes, prepend=0)
        scores = rng.normal(effect * steps, steps**0.5).cumsum()
        return [{"information": n, "score": score} for n, score in zip(sizes, scores, strict=True)]
    if model["name"] == "single-arm":
        responders = (rng.random(sizes[-1]) < effect).cumsum()
        return [{"n": n, "responders": responders[n - 1]} for n in sizes]
    columns, units = (draw or globals()[model["name"].replace("-", "_")])(model, effect, sizes[-1], rng)
    return [{name: column[units < n].tolist() for name, column in columns.items()} for n in sizes]


def log_ratios(model, effect):
    """Return the true log ratio of one copy and of two, against none, on the scale that the model estimates."""
    chances = risks(model, effect) if model["name"] in ("trios", "time-to-event") else response(model, effect)
    logs = np.log(chances if model["name"] in ("trios", "time-to-event") else chances / (1 - chances))
    return logs[1:] - logs[0]

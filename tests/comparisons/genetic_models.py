"""The six genetic models, crossed with statistics and stopping rules, against simulation."""

import itertools

import numpy as np

import pgxframe
from pgxframe import Selection
from pgxframe.io.tables import read_table
from tests import raw
from tests.comparisons import Gap, simulated_gap

COMMON = {"allele_frequency": 0.35, "relative_risk": 1.5}
MODELS = [
    {"name": "case-control", **COMMON, "response_rate": 0.3},
    {"name": "cohort", **COMMON, "response_rate": 0.3},
    {"name": "matched", **COMMON, "response_rate": 0.3, "controls": 2},
    {"name": "trios", **COMMON},
    {"name": "sibships", **COMMON, "response_rate": 0.3, "siblings": 3, "affected": 1},
    {"name": "time-to-event", **COMMON, "event_rate": 0.6, "dropout": 0.2},
]
TAGGED = {"inbreeding": 0.15, "r_squared": 0.5, "causal_frequency": 0.25, "mode": "dominant", "relative_risk": 2}


def compare_level_and_power(full):
    for model, statistic, stopping in itertools.product(
        MODELS, ("trend", "max3"), ("efficacy", "both", "double-triangular")
    ):
        design = pgxframe.design({"model": model, "statistic": statistic, "stopping": stopping, "looks": 3})
        replicates = 200_000 if full else 10_000
        found, case = pgxframe.simulate(design, replicates), (model["name"], statistic, stopping)
        yield simulated_gap("level", found.under_h0.reject, design.under_h0.reject, replicates, case, slack=0.001)
        yield simulated_gap("power", found.under_h1.reject, design.power, replicates, case, slack=0.004)


def compare_people_drawn_one_by_one(full):
    """One very large study of raw people, read as a user's rows, has the U and V that the model expects."""
    rng, n = np.random.default_rng(2), 200_000 if full else 20_000
    for keys in (*MODELS, *({**model, **TAGGED} for model in MODELS)):
        model = pgxframe.design({"model": keys}).study.model
        (seen,) = model.read([read_table(raw.rows(keys, keys["relative_risk"], n, rng))], Selection(marker="g"))
        found = model.summarise(seen.totals[None])
        expected = model.summarise(n * model.source(keys["relative_risk"]).moments().mean[None])
        for scores in ((0, 0, 1), (0, 1, 1)):
            yield Gap("z", (found.standardised(scores) - expected.standardised(scores)).item(), 4, keys)
            ratio = (found.covariance(scores, scores) / expected.covariance(scores, scores)).item()
            yield Gap("V, relative", ratio - 1, 12 / n**0.5 + 0.005, keys)

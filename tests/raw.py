"""People drawn one by one, haplotype by haplotype, with no help from pgxframe."""

import numpy as np


def haplotypes(model, shape, rng):
    """Return each person's two haplotypes: an array of (..., 2, locus), with the marker's allele first."""
    p = model["allele_frequency"]
    q = model.get("causal_frequency", p)
    d = np.sqrt(model.get("r_squared", 1) * p * (1 - p) * q * (1 - q))
    marker = rng.random((*shape, 2)) < p
    causal = rng.random((*shape, 2)) < np.where(marker, q + d / p, q - d / (1 - p))
    found = np.stack([marker, causal], axis=-1).astype(np.int8)
    inbred = rng.random(shape) < model.get("inbreeding", 0)
    found[inbred, 1] = found[inbred, 0]
    return found


def child(father, mother, rng):
    passed = [np.where(rng.random((len(parent), 1)) < 0.5, parent[:, 0], parent[:, 1]) for parent in (father, mother)]
    return np.stack(passed, axis=1)


def risk(model, people, effect):
    one = {"dominant": effect, "additive": (1 + effect) / 2, "recessive": 1, "multiplicative": effect**0.5}
    return np.array([1, one[model.get("mode", "additive")], effect])[people[..., 1].sum(axis=-1)]


def copies(people):
    return people[..., 0].sum(axis=-1)


def rows(model, effect, n, rng):
    """Return the columns of a study of n subjects, sets or families."""
    name, pool = model["name"], 12 * n + 2000
    mean = risk(model, haplotypes(model, (400_000,), rng), effect).mean()

    def responds(people):
        return rng.random(len(people)) < model.get("response_rate", 0.3) * risk(model, people, effect) / mean

    if name == "time-to-event":
        people = haplotypes(model, (n,), rng)
        time = rng.exponential(1, n) / risk(model, people, effect)
        leaving = rng.exponential(1, n) / max(-np.log1p(-model.get("dropout", 0)), 1e-9)
        # The time of the event is scaled until the planned share of them is seen.
        time /= np.quantile(time / np.minimum(leaving, 1), model["event_rate"])
        return {
            "time": np.minimum(time, np.minimum(leaving, 1)),
            "event": (time < np.minimum(leaving, 1)) * 1,
            "g": copies(people),
        }
    if name in ("trios", "sibships"):
        father, mother = haplotypes(model, (pool,), rng), haplotypes(model, (pool,), rng)
        children = [child(father, mother, rng) for _ in range(model.get("siblings", 1))]
        ill = np.array([responds(one) for one in children]).T
        kept = np.flatnonzero(ill.sum(axis=1) == model.get("affected", 1))[:n]
        assert len(kept) == n
        genotypes = np.array([copies(one) for one in children]).T[kept]
        if name == "trios":
            return {"father": copies(father)[kept], "mother": copies(mother)[kept], "child": genotypes[:, 0]}
        return {
            "family": np.repeat(np.arange(n), len(children)),
            "outcome": ill[kept].ravel() * 1,
            "g": genotypes.ravel(),
        }
    people = haplotypes(model, (pool,), rng)
    ill, genotypes = responds(people), copies(people)
    if name == "cohort":
        return {"outcome": ill[:n] * 1, "g": genotypes[:n]}
    sets, m = (n, model["controls"]) if name == "matched" else (n // 2, 1)
    members = np.column_stack([genotypes[ill][:sets], genotypes[~ill][: sets * m].reshape(sets, m)])
    return {"set": np.repeat(np.arange(sets), m + 1), "outcome": np.tile([1] + [0] * m, sets), "g": members.ravel()}

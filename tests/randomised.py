"""Whole randomised trials, drawn patient by patient and written as a user's table, with no help from pgxframe."""

import numpy as np
from scipy.special import expit, logit

from tests.trials import CALLS


def shares_of(model):
    q = model.get("allele_frequency")
    return np.array(model.get("groups", [1.0]) if q is None else [(1 - q) ** 2, 2 * q * (1 - q), q * q])


def links(model):
    """Return the scale on which the model's effects add, and the way back from it."""
    if model["outcome"] == "survival":
        return lambda chance: np.log(-np.log1p(-chance) / model["horizon"]), np.exp
    if model.get("cases_only"):
        return np.log, np.exp
    usual = "ratio" if model["outcome"] == "binary" and model.get("question") == "interaction" else "difference"
    return (logit, expit) if model.get("scale", usual) == "ratio" else (np.asarray, np.asarray)


def arms(model, under_h0):
    """Return each group's value in the control arm, on the linked scale, and the treatment's effect in it."""
    shares, (link, _) = shares_of(model), links(model)
    control = link(np.broadcast_to(model["control"], shares.shape).astype(float))
    if "hazard_ratio" in model:
        effects = np.log(np.broadcast_to(model["hazard_ratio"], shares.shape))
    else:
        effects = link(np.broadcast_to(model["treatment"], shares.shape).astype(float)) - control
    if not under_h0:
        return control, effects
    if model.get("question") == "interaction":
        return control, np.full(len(shares), shares @ effects)
    if "margin" in model:
        worse = model["margin"] * (1 if model["better"] == "lower" else -1)
        return control, np.full(len(shares), np.log(model["margin"]) if model["outcome"] == "survival" else worse)
    # Outside a tested subgroup, the treatment may do anything.
    return control, effects * (np.arange(len(shares)) == 0) * (model.get("question") == "subgroup")


def looks(model, under_h0, sizes, subjects, rng):
    """Return the table of each look. Allocation keeps to the ratio, and survival is looked at by its events."""
    shares, (control, effects), ratio = shares_of(model), arms(model, under_h0), model.get("ratio", 1)
    if model.get("enrol") == "subgroup":
        shares = np.append(0, shares[1:]) / shares[1:].sum()
    arm = np.diff(np.floor(ratio / (1 + ratio) * np.arange(subjects + 1) + 0.5)).astype(int)
    group = rng.choice(len(shares), subjects, p=shares)
    value = links(model)[1](control[group] + arm * effects[group])
    table = {"arm": np.array(["placebo", "drug"])[arm]}
    if model.get("question", "overall") != "overall":
        table |= {"rs1": CALLS[group]} if "allele_frequency" in model else {"group": group}
    if model["outcome"] != "survival":
        is_binary = model["outcome"] == "binary"
        table["outcome"] = (rng.random(subjects) < value) * 1 if is_binary else rng.normal(value, model["sd"]).round(6)
        return [{name: column[:n].tolist() for name, column in table.items()} for n in sizes]
    entry, event = np.sort(rng.uniform(0, model["accrual"], subjects)), rng.exponential(1 / value)
    leaves = rng.exponential(model["horizon"] / -np.log1p(-model.get("dropout", 1e-12)), subjects)
    counted = (event < leaves) & ((group > 0) | (model.get("question") != "subgroup"))
    dates, found = np.sort((entry + event)[counted]), []
    for date in np.unique(dates[np.minimum(sizes, len(dates)) - 1]) + 1e-9:
        followed = np.minimum(leaves, date - entry)
        columns = {**table, "time": np.minimum(event, followed).round(7), "event": (event <= followed) * 1}
        found.append({name: column[entry < date].tolist() for name, column in columns.items()})
    return found


def true_effect(model, under_h0):
    """Return what the trial estimates, or None if its groups' effects make no single one."""
    shares, (_, effects), question = shares_of(model), arms(model, under_h0), model.get("question", "overall")
    if question == "interaction":
        steps = np.diff(effects)
        return steps[0] if np.allclose(steps, steps[0], atol=1e-3) else None
    tested = slice(1 if question == "subgroup" else 0, None)
    if np.ptp(effects[tested]) > 1e-9 and model["outcome"] == "survival":
        return None
    return np.average(effects[tested], weights=shares[tested])

"""Which genotype group each patient is in: by a number, a letter, a label, or a genotype."""

import string
from collections.abc import Mapping

import numpy as np

from pgxframe import Array, Criterion, DataError, GenotypeScores, PlannedAllele, Subjects, toolkit
from pgxframe_plugins.two_arm.keys import population, subgroup_of
from pgxframe_plugins.two_arm.trial import Trial

GROUP_COLUMNS = ("group", "subgroup", "genotype_group", "carrier", "genotype")


def planned_allele(trial: Trial, criterion: Criterion) -> PlannedAllele | None:
    """Return the allele's frequency, if the groups could be non-carriers and carriers, or its three genotypes."""
    shares = population(trial.keys)
    if len(shares) not in (2, 3):
        return None
    frequency = toolkit.frequency_of_carried(shares[1]) if len(shares) == 2 else toolkit.allele_frequency(shares)
    matters = not issubclass(GenotypeScores, criterion.statistic.reads) or toolkit.coding_matters(
        lambda counts: criterion.combine(GenotypeScores.from_counts(counts).components(criterion.statistic))
    )
    return PlannedAllele(frequencies=(frequency, frequency), matters=matters)


def read_groups(trial: Trial, subjects: Subjects) -> list[Array]:
    """Return each subject's group, counted from 0. Read the other columns first."""
    last, count = subjects.tables[-1], len(population(trial.keys))
    column = last.find(subjects.selection.marker or "") or (
        None if subjects.selection.marker else last.find(*GROUP_COLUMNS)
    )
    if column is not None:
        cells = [table.labels(column) for table in subjects.tables]
        labels = {cell for look in cells for cell in look if cell is not None}
        if found := _by_label(trial, subjects, column, labels, count):
            numbers, how = found
            subjects.notes.append(f"Column {subjects.column(column)} gives the groups: {how}.")
            return [np.array([np.nan if cell is None else numbers[cell] for cell in look]) for look in cells]
    try:
        copies = (
            subjects.marker()
            if column is None
            else [look[:, 0] for look in subjects.genotypes([subjects.column(column)])]
        )
    except DataError as error:
        advice = (
            f"The groups may also be numbers from 0 to {count - 1}, or the model's labels, in a column called group."
        )
        raise DataError(f"{error} {advice}") from None
    if count > 3:
        raise DataError(f"the design has {count} groups, which copies of an allele cannot give; number them from 0.")
    if count == 2:
        subjects.notes.append("The second group is everyone with one or two copies.")
    return [np.minimum(look, count - 1) for look in copies]


def _by_label(
    trial: Trial, subjects: Subjects, column: str, labels: set[str], count: int
) -> tuple[Mapping[str, int], str] | None:
    """Return each label's group and a clause about that, or None if the column is to be read as genotypes."""
    plain = {label: label.casefold().removesuffix(".0") for label in labels}
    numbers = [str(number) for number in range(count + 1)]
    if trial.keys.labels:
        if unknown := sorted(set(plain.values()) - {label.casefold() for label in trial.keys.labels}):
            known = ", ".join(trial.keys.labels)
            raise DataError(
                f"{subjects.tables[-1].origin}, column {column}: {unknown[0]!r} is none of the labels {known}."
            )
        order = list(trial.keys.labels)
    elif (marked := _named_subgroup(trial, subjects, plain, count)) is not None:
        return marked
    elif trial.keys.groups is None:
        return None
    elif set(plain.values()) <= set(numbers[:-1]):
        order = numbers[:-1]
    elif set(plain.values()) <= set(numbers[1:]):
        order = numbers[1:]
    elif set(labels) <= set(string.ascii_uppercase[:count]):
        order = list(string.ascii_uppercase[:count])
    else:
        return None
    places = {label.casefold(): place for place, label in enumerate(order)}
    return {label: places[plain[label]] for label in labels}, f"{', '.join(order)}, in the design's order"


def _named_subgroup(
    trial: Trial, subjects: Subjects, plain: Mapping[str, str], count: int
) -> tuple[Mapping[str, int], str] | None:
    """Return the groups if the effect allele is no allele, but names the labels of the subgroup."""
    named = subjects.selection.effect_allele or ""
    wanted = {name.strip().casefold() for name in named.split(",")}
    if trial.is_of_a_snp or not wanted <= set(plain.values()):
        return None
    subgroup = subgroup_of(trial.keys, count)
    inside, outside = int(subgroup.argmax()), int(subgroup.argmin())
    numbers = {label: inside if word in wanted else outside for label, word in plain.items()}
    return numbers, f"the effect allele, {named}, marks the subgroup"

"""From any reader's genotypes to blocks of markers, with the subjects whose calls count."""

import functools
from collections.abc import Sized

from pgxframe import defaults
from pgxframe.contracts.reader import DataFile, GenotypeFile, Reader
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, PluginError
from pgxframe.io.countings import Wanted
from pgxframe.io.identity import Roster
from pgxframe.io.markers.block import Markers, Ready, Request
from pgxframe.io.markers.cohort import analysed, fitted_cohort
from pgxframe.io.markers.counting import Counter
from pgxframe.io.markers.phenotypes import Phenotypes, matched_phenotypes, own_phenotypes
from pgxframe.io.outcomes import OUTCOME_COLUMNS
from pgxframe.io.tables import from_mapping, reader_note


def from_genotypes(reader: Reader, file: DataFile, request: Request) -> Markers:
    """Return the markers of a genome-wide file."""
    if request.phenotypes is None and not reader.has_outcomes:
        raise DataError(f"{file.path} holds no outcomes; give a table of identifiers and outcomes with --phenotypes.")
    found = reader.read(file)
    if not isinstance(found, GenotypeFile):
        raise PluginError(f"reader {reader.name!r} holds genotypes, so read must return a GenotypeFile.")
    samples = found.samples if isinstance(found.samples, Table) else from_mapping(found.samples, str(file.path))
    phenotypes = _phenotypes(samples, request)
    cohort = fitted_cohort(phenotypes.table, phenotypes.selection, request, phenotypes.roster)
    count = Counter.of(cohort.outcomes, phenotypes.female, request, found.dosages, Wanted.of(request.selection).alleles)
    pieces = (
        functools.partial(count.read, block) if callable(block) else Ready(count.oriented(block))
        for block in found.blocks
    )
    notes = [*reader_note(reader, file), *found.notes, *phenotypes.notes, *cohort.notes]
    if samples.has("pat", "mat") and cohort.outcomes.founders is None:
        parents = zip(samples.text("pat"), samples.text("mat"), strict=True)
        if related := sum(pair != ("0", "0") for pair in parents):
            notes.append(
                f"Samples with parents in {samples.origin}: {related:,}. The test treats everyone as unrelated; "
                f"--model {defaults.FAMILY_MODEL} tests what the parents pass on."
            )
    return Markers(
        str(file.path),
        pieces,
        len(found.blocks) if isinstance(found.blocks, Sized) else None,
        notes,
        analysed(phenotypes.roster, cohort.outcomes),
        takes_phenotypes=True,
        cohort=cohort,
        is_genome=True,
        dosages=found.dosages,
    )


def _phenotypes(own: Table, request: Request) -> Phenotypes:
    """Return the samples' outcomes and sexes: from the phenotypes if there are any, and else from the file's own."""
    outcome, has_one = request.selection.outcome, own.find(*OUTCOME_COLUMNS) is not None
    if request.phenotypes is None and not (own.has(outcome) if outcome else has_one):
        has = "one outcome; --outcome names a column of" if has_one else "no outcomes; give them with"
        raise DataError(f"{own.origin} has {has} --phenotypes.")
    if (samples := Roster.of(own)) is None:
        raise PluginError(f"the samples of {own.origin} need a column IID, which its reader did not give.")
    if request.phenotypes is None:
        return own_phenotypes(own, samples, request.selection)
    return matched_phenotypes(own, samples, request.phenotypes, request.selection)

"""What a user asks to have read, with the other files that it needs."""

from collections.abc import Sequence

import attrs

from pgxframe.contracts.model import Model, Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, StudyError
from pgxframe.io.allele_functions import AlleleFunctions
from pgxframe.io.identity import names_people
from pgxframe.io.joining import with_covariate_header
from pgxframe.io.tables import Data, Hints, read_table


def selection_of(
    covariates: str | Sequence[str] | None, strata: str | Sequence[str] | None, control_arm: object, **names: str | None
) -> Selection:
    """Return the selection that the arguments of ``monitor`` or ``scan`` stand for."""
    return Selection(
        covariates=_names_given(covariates, "covariates"),
        strata=_names_given(strata, "strata"),
        control_arm=None if control_arm is None else str(control_arm),
        **names,  # type: ignore[arg-type]
    )


def _names_given(names: str | Sequence[str] | None, option: str) -> tuple[str, ...]:
    found = (names,) if isinstance(names, str) else tuple(map(str, names if names is not None else ()))
    if not all(name.strip(", ") for name in found):
        raise DataError(f"a name in --{option} is empty; name the columns to adjust for, or leave it out.")
    return found


def with_files(
    selection: Selection, covariate_file: Data | None, allele_functions: Data | None, hints: Hints
) -> tuple[Selection, Table | None]:
    """Return the selection and the table of covariates. If it names no covariate, it takes all of that table's."""
    covariates, plain = None, Hints(encoding=hints.encoding)
    if allele_functions is not None:
        if selection.effect_allele:
            raise StudyError("--effect-allele and --allele-functions both say what to count; give one of them.")
        selection = attrs.evolve(
            selection, allele_functions=read_table(allele_functions, "the allele functions", plain)
        )
        assert selection.allele_functions is not None
        AlleleFunctions.read(selection.allele_functions)
    if covariate_file is not None:
        covariates = with_covariate_header(read_table(covariate_file, "the covariates", plain))
        names = tuple(name for name in covariates.header if name and not names_people(name))
        if not names:
            raise DataError(f"{covariates.origin} has no covariates. {covariates.listing()}")
        selection = attrs.evolve(selection, covariates=selection.covariates or names)
    return selection, covariates


def require_selected(model: Model, selection: Selection) -> None:
    """Refuse an option that a model would ignore."""
    for field, option, given, does in (
        ("covariates", "covariates", selection.covariates, "adjust for covariates"),
        ("time", "time", selection.time, "read a time to an event"),
        ("arm", "arm", selection.arm, "compare randomised arms"),
        ("arm", "control-arm", selection.control_arm, "compare randomised arms"),
        ("strata", "strata", selection.strata, "take strata"),
    ):
        if given and field not in model.selects:
            raise StudyError(f"model {model.name!r} does not {does}, so --{option} cannot be used with it.")

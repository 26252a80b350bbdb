"""Checks of a model's ``read``, and of file readers."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pgxframe.contracts.model import Model, Observed, Selection
from pgxframe.contracts.reader import GenotypeFile, Reader
from pgxframe.errors import DataError
from pgxframe.io.example_files import write_example
from pgxframe.io.files import data_file
from pgxframe.io.identity import names_people
from pgxframe.io.markers.block import Request
from pgxframe.io.markers.genome import from_genotypes
from pgxframe.io.tables import Hints, from_mapping, table_parts
from pgxframe.monitoring.monitor import monitor
from pgxframe.scanning.choosing import usual_model
from pgxframe.search.searcher import solve
from pgxframe.study.parse import as_study
from pgxframe.testing.hosts import ContractError, expect

Columns = Mapping[str, Sequence[Any]]
_LATER = 4
"""So many times the example's size is planned, which makes it an interim look."""


def _read(model: Model, *looks: Columns) -> list[Observed]:
    return model.read([from_mapping(look, "example_data") for look in looks], Selection())


def _refuses_clearly(model: Model, data: Columns, what: str) -> None:
    """Fail if reading a wrong table ends in anything but data or a ``DataError``."""
    try:
        with contextlib.suppress(DataError):
            _read(model, data)
    except Exception as error:
        raise ContractError(
            f"read fails with {type(error).__name__} on a table {what}; take cells with the table's own methods, "
            "which raise a DataError that names the place."
        ) from None


def model_reading(model: Model) -> str | None:
    if type(model).read is Model.read:
        return None
    _refuses_clearly(model, {"unknown": ["x", "y"]}, "with other columns")
    if not (data := model.example_data):
        return "only its refusal of a wrong table was tried; give `example_data` to test the rest."
    columns = {name: list(values) for name, values in data.items()}
    for name, values in columns.items():
        _refuses_clearly(model, {**columns, name: ["x?", *values[1:]]}, f"with a word in column {name}")
        if len(columns) > 1:
            _refuses_clearly(model, {key: columns[key] for key in columns if key != name}, f"with no column {name}")
    found = _read(model, columns)
    expect(
        len(found) == 1 and isinstance(found[0], Observed), "read must return a list of one Observed for each table."
    )
    _fits_the_source(model, found[0])
    _counts_every_row(model, columns, found[0])
    n = min(round(_LATER * max(found[0].size, found[0].n)), model.source(model.hypotheses().null).largest() or 10**9)
    look = monitor(solve(as_study({"model": model, "n": n, "looks": 2})), columns).looks[0]
    expect(look.statistic is not None, "example_data give no statistic; let them vary, or mend read's totals.")
    return None


def _fits_the_source(model: Model, data: Observed) -> None:
    width = model.source(model.hypotheses().null).width
    expect(
        np.ndim(data.totals) == 1
        and np.isfinite(data.totals).all()
        and (len(data.totals) == width or not data.extendable),
        f"read gave totals of shape {np.shape(data.totals)}; they must be {width} finite numbers, as the source's are.",
    )
    expect(data.n > 0 and data.size > 0, "read gave no n or no size; size is the information, counted in subjects.")


def _counts_every_row(model: Model, columns: Columns, once: Observed) -> None:
    """Fail if the order of the rows matters, or if a row per subject given twice is not twice the data."""
    (backwards,) = _read(model, {name: values[::-1] for name, values in columns.items()})
    expect(np.allclose(backwards.totals, once.totals), "the totals depend on the order of the rows; add them all up.")
    if any(map(names_people, columns)):
        return
    with contextlib.suppress(DataError):
        (twice,) = _read(model, {name: [*values, *values] for name, values in columns.items()})
        expect(
            np.allclose([twice.n, twice.size], [2 * once.n, 2 * once.size]),
            "twice the rows do not give twice the n and the size; use every row, or refuse a second one.",
        )


@contextlib.contextmanager
def _example(reader: Reader) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="pgxframe-") as folder:
        path = reader.write_example(Path(folder))
        if path is None:
            raise ContractError("it has no example to try; write one in write_example, and return its path.")
        yield path


def _rows_read(reader: Reader, path: Path) -> int:
    """Return a table's rows, or the markers of a file of genotypes."""
    with contextlib.ExitStack() as cleanup:
        file = data_file(path, cleanup)
        if reader.holds == "table":
            return sum(len(table.rows) for table in table_parts(reader, file))
        found = reader.read(file)
        expect(isinstance(found, GenotypeFile), "it holds genotypes, so read must return a GenotypeFile.")
        assert isinstance(found, GenotypeFile)
        samples = from_mapping(found.samples, "samples") if isinstance(found.samples, Mapping) else found.samples
        names = samples.text("IID")
        outcomes = from_mapping({"IID": names, "outcome": [k % 2 for k in range(len(names))]}, "outcomes")
        request = Request(
            selection=Selection(),
            hints=Hints(),
            phenotypes=outcomes,
            pattern=None,
            model=lambda _: usual_model("binary"),
        )
        return sum(len(piece().names) for piece in from_genotypes(reader, file, request).pieces)


def recognition(reader: Reader) -> None:
    expect(reader.holds in ("table", "genotypes"), f'holds is {reader.holds!r}; make it "table" or "genotypes".')
    with _example(reader) as path, contextlib.ExitStack() as cleanup:
        expect(reader.recognises(data_file(path, cleanup)), f"it does not recognise its own {path.name}; set suffixes.")
        (other := path.parent / "other").mkdir()
        expect(
            reader.last_resort or not reader.recognises(data_file(write_example(other, ".csv"), cleanup)),
            "it claims an ordinary CSV file, which it would take from the built-in reader; claim only your format.",
        )


def file_reading(reader: Reader) -> None:
    with _example(reader) as path:
        expect(_rows_read(reader, path), "it reads nothing from its own example.")


def damaged_files(reader: Reader) -> None:
    with _example(reader) as path:
        whole = path.read_bytes()
        for what, damaged in (("cut short", whole[: 2 * len(whole) // 3]), ("empty", b""), ("garbled", b"\xff?\n" * 9)):
            path.write_bytes(damaged)
            try:
                with contextlib.suppress(DataError):
                    _rows_read(reader, path)
            except Exception as error:
                raise ContractError(
                    f"a file that is {what} ends in {type(error).__name__}; raise pgxframe.DataError with the cause."
                ) from None

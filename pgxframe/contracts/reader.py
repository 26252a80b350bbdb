"""The contract of a file format."""

import contextlib
import fnmatch
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError

_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
CALLS_AT_ONCE = 2**19


@attrs.frozen(eq=False, kw_only=True)
class DataFile:
    """A user's file, and what they have said about it."""

    path: Path
    """It may be a pipe, or the common prefix of several files."""
    start: bytes
    """Its first 64 kB, unpacked if they can be; empty if it cannot be opened."""
    encoding: str | None = None
    sheet: str | None = None
    markers: str | None = None
    """The pattern that a scan's markers must match."""
    cells_at_once: int | None = None
    """If given, a long table may be yielded in parts of about so many cells."""
    hard_calls: bool = False
    """Whether the calls are wanted, where a file has dosages too."""
    cleanup: contextlib.ExitStack
    """For what must last until the reading is over, such as a temporary copy."""
    _opener: Callable[[], contextlib.AbstractContextManager[BinaryIO]]

    def open(self) -> contextlib.AbstractContextManager[BinaryIO]:
        """Return the bytes from their start, without any gzip, bzip2, xz or zip packing. A pipe can be reopened."""
        return self._opener()

    def wants(self, marker: str) -> bool:
        """Return whether a marker is to be tested. A reader may skip the others, but need not."""
        return self.markers is None or fnmatch.fnmatchcase(marker, self.markers)


@attrs.frozen(eq=False, kw_only=True)
class GenotypeBlock:
    """Some markers of a genome-wide file. Each sequence has an entry for each marker, or is left out."""

    names: Sequence[str]
    copies: NDArray[np.floating] | None
    """Of the effect allele: a row per marker, a column per sample, and NaN for no call. A marker at which someone
    who is analysed has anything but 0, 1 or 2 is not tested, unless its file has ``dosages``. None if a subclass
    overrides ``read``."""
    effect_alleles: Sequence[str] = ()
    other_alleles: Sequence[str] = ()
    chromosomes: Sequence[str] = ()
    positions: Sequence[int | str] = ()
    untested: Mapping[int, str] = attrs.field(factory=dict)
    """Why a marker cannot be tested, by its row."""
    against_the_rest: Collection[int] = ()
    """The rows that are one allele of a site with more than two. Their other allele lists the rest, with commas."""

    def read(self, rows: NDArray[np.intp]) -> NDArray[np.floating]:
        """Return the copies of some of the markers. A scan asks for a few at a time."""
        if self.copies is None:
            raise DataError("this file's reader gives only counts, so it serves a binary outcome with no covariates.")
        return np.asarray(self.copies)[rows]

    def counts(self, rows: NDArray[np.intp], groups: NDArray[np.bool]) -> Array:
        """Return how many of each group have 0, 1 and 2 copies and no call, with shape (rows, groups, 4).

        ``groups`` has a row for each group, which marks its samples. A subclass may have a quicker way than this.
        """
        found = np.empty((len(rows), len(groups), 4))
        step = max(CALLS_AT_ONCE // groups.shape[1], 1)
        for start in range(0, len(rows), step):
            copies = self.read(rows[start : start + step])
            for group, members in enumerate(groups):
                calls = copies.compress(members, axis=1)
                kinds = (calls == 0, calls == 1, calls == 2, np.isnan(calls))
                found[start : start + step, group] = np.transpose([np.count_nonzero(kind, axis=1) for kind in kinds])
        return found


@attrs.frozen(eq=False)
class GenotypeFile:
    """An opened genome-wide file."""

    samples: Mapping[str, Sequence[Any]] | Table
    """A row per sample, with the column IID and any of FID, sex and phenotype."""
    blocks: Iterable[GenotypeBlock | Callable[[], GenotypeBlock]]
    """A function in place of a block may be pickled, and called by another process."""
    notes: Sequence[str] = ()
    """What was assumed in reading it."""
    dosages: bool = attrs.field(default=False, kw_only=True)
    """Whether copies between 0 and 2 that are not whole are imputed dosages."""


class Reader(Component):
    """A format of data files. It has no parameters, and is chosen by the file and not by name.

    A third party's reader is asked before the built-in ones.

    Examples
    --------
    >>> import json
    >>> @attrs.frozen
    ... class Json(Reader):
    ...     name: ClassVar[str] = "json"
    ...     suffixes: ClassVar[tuple[str, ...]] = (".json",)
    ...
    ...     def read(self, file):
    ...         with file.open() as stream:
    ...             return json.load(stream)
    >>> Json().holds
    'table'
    """

    __slots__ = ()

    kind: ClassVar[str] = "reader"
    holds: ClassVar[Literal["table", "genotypes"]] = "table"
    """A table serves every command, and the phenotypes. Genotypes serve a scan."""
    suffixes: ClassVar[tuple[str, ...]] = ()
    """How such files' names end, in lower case."""
    has_outcomes: ClassVar[bool] = True
    """Whether a file of genotypes may hold outcomes. If not, it is refused at once without --phenotypes."""
    last_resort: ClassVar[bool] = False
    """Whether it takes only the files that no other reader recognises."""

    def recognises(self, file: DataFile) -> bool:
        """Return whether a file is of this format. By default its name says so, with or without .gz and the like."""
        name = file.path.name.lower()
        return name.endswith(self.suffixes) or (name.endswith(_COMPRESSED) and Path(name).stem.endswith(self.suffixes))

    @abstractmethod
    def read(self, file: DataFile) -> Mapping[str, Sequence[Any]] | Iterator[Table] | GenotypeFile:
        """Return a mapping of columns, the parts of a table, or genotypes. Raise ``DataError`` for a damaged file."""

    def companions(self, path: Path) -> Iterable[Path]:
        """Return the other files that go with this one, were it of this format. No output may replace them."""
        return ()

    def write_example(self, folder: Path) -> Path | None:
        """Write a small file of this format, for ``pgxframe plugins check``, and return its path."""
        return None

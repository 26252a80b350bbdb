"""The built-in formats. They come through the hook as a third party's do, and import their code when first used."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Literal

import attrs

from pgxframe.contracts.reader import DataFile, GenotypeFile, Reader
from pgxframe.contracts.table import Table
from pgxframe.hookspecs import hookimpl


class _BuiltIn(Reader):
    __slots__ = ()

    def write_example(self, folder: Path) -> Path:
        from pgxframe.io.example_files import write_example

        return write_example(folder, self.suffixes[0])


@attrs.frozen
class DelimitedText(_BuiltIn):
    """CSV, TSV and other delimited text, PLINK's .raw included."""

    name: ClassVar[str] = "delimited-text"
    suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    last_resort: ClassVar[bool] = True

    def recognises(self, file: DataFile) -> bool:
        return True

    def read(self, file: DataFile) -> Iterator[Table]:
        from pgxframe.io.delimited_text import read_text_table

        return read_text_table(file)


@attrs.frozen
class Workbook(_BuiltIn):
    """A sheet of an xlsx, xlsb, xls or ods workbook."""

    name: ClassVar[str] = "workbook"
    suffixes: ClassVar[tuple[str, ...]] = (".ods",)

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.workbooks import starts_as_workbook

        return starts_as_workbook(file.start)

    def read(self, file: DataFile) -> Iterator[Table]:
        from pgxframe.io.workbooks import read_workbook

        return read_workbook(file)


@attrs.frozen
class PlinkBed(_BuiltIn):
    """PLINK's .bed file, with its .bim and .fam."""

    name: ClassVar[str] = "plink-bed"
    holds: ClassVar[Literal["genotypes"]] = "genotypes"
    suffixes: ClassVar[tuple[str, ...]] = (".bed",)

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.markers.plink import starts_as_bed

        return bool(self.companions(file.path)) or starts_as_bed(file.start)

    def companions(self, path: Path) -> Iterable[Path]:
        from pgxframe.io.markers.plink import plink_files

        return plink_files(path) or ()

    def read(self, file: DataFile) -> GenotypeFile:
        from pgxframe.io.markers.plink import read_bed

        return read_bed(file)


@attrs.frozen
class PlinkPgen(_BuiltIn):
    """PLINK 2's .pgen file, with its .pvar and .psam, and any dosages."""

    name: ClassVar[str] = "plink-pgen"
    holds: ClassVar[Literal["genotypes"]] = "genotypes"
    suffixes: ClassVar[tuple[str, ...]] = (".pgen",)

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.markers.pgen import starts_as_pgen

        return bool(self.companions(file.path)) or starts_as_pgen(file.start)

    def companions(self, path: Path) -> Iterable[Path]:
        from pgxframe.io.markers.pgen import pgen_files

        return pgen_files(path) or ()

    def read(self, file: DataFile) -> GenotypeFile:
        from pgxframe.io.markers.pgen import read_pgen

        return read_pgen(file)


@attrs.frozen
class PharmCat(_BuiltIn):
    """PharmCAT's reports of calls: a folder with a .report.tsv file for each sample, or one file for them all."""

    name: ClassVar[str] = "pharmcat"
    suffixes: ClassVar[tuple[str, ...]] = (".report.tsv",)

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.laboratory_reports import starts_as_pharmcat

        return bool(self.companions(file.path)) or starts_as_pharmcat(file.start)

    def companions(self, path: Path) -> Iterable[Path]:
        from pgxframe.io.laboratory_reports import reports_in

        return reports_in(path)

    def read(self, file: DataFile) -> Mapping[str, Sequence[str]]:
        from pgxframe.io.laboratory_reports import reports_as_columns, reports_in

        return reports_as_columns(reports_in(file.path) or [file.path])


@attrs.frozen
class PyPgx(_BuiltIn):
    """PyPGx's results for one gene: its results.zip file, or the data.tsv file inside."""

    name: ClassVar[str] = "pypgx"
    suffixes: ClassVar[tuple[str, ...]] = (".tsv",)

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.laboratory_reports import is_pypgx

        return is_pypgx(file)

    def read(self, file: DataFile) -> Mapping[str, Sequence[str]]:
        from pgxframe.io.laboratory_reports import pypgx_as_columns

        return pypgx_as_columns(file)


@attrs.frozen
class Vcf(_BuiltIn):
    """The calls or dosages of a VCF or BCF file."""

    name: ClassVar[str] = "vcf"
    holds: ClassVar[Literal["genotypes"]] = "genotypes"
    suffixes: ClassVar[tuple[str, ...]] = (".vcf", ".bcf")
    has_outcomes: ClassVar[bool] = False

    def recognises(self, file: DataFile) -> bool:
        from pgxframe.io.markers.vcf_text import starts_as_vcf

        return starts_as_vcf(file.start) or file.path.suffix in self.suffixes

    def read(self, file: DataFile) -> GenotypeFile:
        from pgxframe.io.markers.vcf import read_vcf

        return read_vcf(file)


@hookimpl
def pgxframe_readers() -> Iterator[type[Reader]]:
    yield from (DelimitedText, Workbook, PlinkBed, PlinkPgen, Vcf, PharmCat, PyPgx)

"""PharmCAT's reports of calls and PyPGx's results, as a table with a row per subject and a column per gene."""

import codecs
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from pgxframe import limits
from pgxframe.contracts.reader import DataFile
from pgxframe.errors import DataError
from pgxframe.io.packing import open_zip
from pgxframe.io.text import naming_failures, read_text

Columns = dict[str, list[str]]
_REPORT = ".report.tsv"
_PHARMCAT = re.compile(rb"(PharmCAT[^\n]*\n)?(Sample ID\t)?Gene\tSource Diplotype\t")
_PYPGX_COLUMNS = ("Genotype", "Phenotype", "Haplotype1", "Haplotype2", "AlternativePhase", "VariantData", "CNV")
_PYPGX = re.compile(rb"\w*\tGenotype\tPhenotype\tHaplotype1\t")
_GENE = re.compile(r"(?<![A-Za-z0-9])(?!GRC)([A-Z]{3,}\d[A-Z0-9]*|TPMT|DPYD|CFTR|G6PD)(?![A-Za-z0-9])")


def starts_as_pharmcat(head: bytes) -> bool:
    return bool(_PHARMCAT.match(head.removeprefix(codecs.BOM_UTF8)))


def reports_in(path: Path) -> list[Path]:
    """Return the reports in a folder, or in the folders within it."""
    return sorted([*path.glob(f"*{_REPORT}"), *path.glob(f"*/*{_REPORT}")]) if path.is_dir() else []


def is_report_of_one_sample(path: Path) -> bool:
    if not (path.name.endswith(_REPORT) and path.is_file()):
        return False
    with naming_failures(path), path.open("rb") as stream:
        found = _PHARMCAT.match(stream.read(1024).removeprefix(codecs.BOM_UTF8))
    return found is not None and not found[2]


def reports_as_columns(paths: Sequence[Path]) -> Columns:
    """Return each sample's diplotypes. A report that does not name its sample is named by its file."""
    calls: dict[str, dict[str, str]] = {}
    for path, name in zip(paths, _sample_names(paths), strict=True):
        lines = [
            (number, line.split("\t")) for number, line in enumerate(read_text(path).splitlines(), 1) if line.strip()
        ]
        lines = lines[1:] if lines and lines[0][1][0].startswith("PharmCAT") else lines
        if len(lines) < 2 or not {"Gene", "Source Diplotype"} <= set(header := lines[0][1]):
            raise DataError(
                f"{path} is not a PharmCAT report of calls: it needs the columns Gene and Source Diplotype."
            )
        for number, cells in lines[1:]:
            row = dict(zip(header, map(str.strip, cells), strict=False))
            if "Phenotype" in header and "Phenotype" not in row:
                raise DataError(f"{path}, row {number} is cut short.")
            sample = row.get("Sample ID", name)
            if row["Gene"] in calls.setdefault(sample, {}):
                raise DataError(f"{path}, row {number}: sample {sample} has a second call of {row['Gene']}.")
            calls[sample][row["Gene"]] = row.get("Source Diplotype", "")
    genes = sorted({gene for sample in calls.values() for gene in sample})
    return {"id": list(calls), **{gene: [sample.get(gene, "") for sample in calls.values()] for gene in genes}}


def _sample_names(paths: Sequence[Path]) -> list[str]:
    """Return the samples of reports. From a VCF of several, PharmCAT puts that file's name and a dot before each."""
    names = [path.name.removesuffix(_REPORT) for path in paths]
    if len(set(names)) == 1 < len(names):
        return [path.parent.name for path in paths]
    while len(names) > 1 and all("." in name for name in names) and len({name.split(".")[0] for name in names}) == 1:
        names = [name.partition(".")[2] for name in names]
    return names


def is_pypgx(file: DataFile) -> bool:
    if file.start or not file.path.is_file() or not zipfile.is_zipfile(file.path):
        return bool(_PYPGX.match(file.start.removeprefix(codecs.BOM_UTF8)))
    with naming_failures(file.path), file.path.open("rb") as stream, open_zip(stream, str(file.path)) as archive:
        return {Path(name).name for name in archive.namelist()} >= {"metadata.txt", "data.tsv"}


def pypgx_as_columns(file: DataFile) -> Columns:
    """Return the diplotypes and metaboliser groups of a results.zip file, or of the data.tsv file inside one."""
    path = file.path
    if file.start:
        beside = path.with_name("metadata.txt")
        with file.open() as stream:
            text = _decoded(stream.read(limits.MAX_HELD_BYTES + 1), path)
        metadata = read_text(beside) if path.name == "data.tsv" and beside.is_file() else ""
    else:
        text, metadata = _member(path, "data.tsv"), _member(path, "metadata.txt")
    header, *rows = [line.split("\t") for line in text.splitlines() if line.strip()] or [[]]
    if "Genotype" not in header or not rows:
        raise DataError(f"{path} is not PyPGx's table of results: it needs a column Genotype, and a row per sample.")
    if short := [number for number, row in enumerate(rows, start=2) if len(row) != len(header)]:
        raise DataError(f"{path}, row {short[0]} does not have the {len(header)} cells of its header.")
    columns = {name: list(cells) for name, cells in zip(["id", *header[1:]], zip(*rows, strict=True), strict=True)}
    named = re.search(r"(?m)^Gene=(\S+)", metadata) or _GENE.search(path.name) or _GENE.search(path.parent.name)
    gene = named[1] if named else "Genotype"
    groups = {f"{gene if named else ''} metaboliser".strip(): columns["Phenotype"]} if "Phenotype" in columns else {}
    added = {name: cells for name, cells in columns.items() if name not in _PYPGX_COLUMNS}
    return {**added, gene: columns["Genotype"], **groups}


def _member(path: Path, name: str) -> str:
    with naming_failures(path), path.open("rb") as stream, open_zip(stream, str(path)) as archive:
        member = next(each for each in archive.namelist() if Path(each).name == name)
        try:
            with archive.open(member) as inside:
                return _decoded(inside.read(limits.MAX_HELD_BYTES + 1), path)
        except (zipfile.BadZipFile, RuntimeError, NotImplementedError):
            raise DataError(f"{path} is damaged, or has a password; unzip it, and give its {name}.") from None


def _decoded(data: bytes, path: Path) -> str:
    if len(data) > limits.MAX_HELD_BYTES:
        raise DataError(f"{path} is larger than {limits.MAX_HELD_BYTES / 1e6:,g} MB, the limit.")
    return data.decode("utf-8-sig", errors="replace")

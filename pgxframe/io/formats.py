"""Files that are not read, known by how they start, so that a refusal can say what to do with each."""

import os
import re
from typing import BinaryIO

from pgxframe.errors import DataError
from pgxframe.io.packing import start_of

_UNPACK = "unpack it{}, and give the file inside"
_EXPORT = 'save its table as CSV, as with write.csv({}, "table.csv") in R'
_FORMATS = (
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "compressed with zstd", _UNPACK.format(" with zstd -d")),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK.format(" with 7z x")),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK.format("")),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _UNPACK.format(" with tar -xf")),
    (rb"PAR1[\0-\x08\x15-\x1f]", "a Parquet file", _EXPORT.format("arrow::read_parquet(FILE)")),
    (rb"ARROW1\0\0|FEA1\0", "an Arrow (Feather) file", _EXPORT.format("arrow::read_feather(FILE)")),
    (rb"X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n\d{6}\n", "an RDS file of R", _EXPORT.format("readRDS(FILE)")),
    (rb"RD[ABX][23]\n[ABX]\n", "an RData file of R", _EXPORT.format("get(load(FILE))")),
    (rb"\0{12}\xc2\xea\x81\x60", "a SAS data set", _EXPORT.format("haven::read_sas(FILE)")),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", _EXPORT.format("haven::read_xpt(FILE)")),
    (rb"\$FL[23]@\(#\)", "an SPSS file", _EXPORT.format("haven::read_sav(FILE)")),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "a Stata file", _EXPORT.format("haven::read_dta(FILE)")),
    (rb"\x89HDF\r\n", "an HDF5 file", "save its table as CSV"),
    (rb"SQLite format 3\0", "an SQLite database", "save its table as CSV"),
    (rb"%PDF-\d", "a PDF document", "get the table that it was made from, as CSV or xlsx"),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|\?xml)[\s>]",
        "an HTML or XML document",
        "open it in a spreadsheet program, and save it as CSV or xlsx",
    ),
)
_GENOME_FILES = (
    (rb"(\xef\xbb\xbf)?##fileformat=VCF|BCF\x02", "a VCF or BCF file", "--vcf FILE --pheno OUTCOMES"),
    (rb"\x6c\x1b[\0\x01]", "a PLINK .bed file", "--bfile PREFIX"),
    (rb"\x6c\x1b[\x02-\x21]", "a PLINK 2 .pgen file", "--pfile PREFIX"),
)
_START = 512


def refuse_other_formats(stream: BinaryIO, origin: str) -> None:
    """Raise an error that names the format, if it is one that is known and not read."""
    start = start_of(stream, _START)
    for signature, name, advice in _FORMATS:
        if re.match(signature, start, re.DOTALL):
            raise DataError(f"{origin} is {name}, which pgxframe does not read; {advice}.")


def refuse_genome_file(stream: BinaryIO, origin: str) -> None:
    """Raise an error for a genome-wide file that was given where a table is needed."""
    start = start_of(stream, _START)
    for signature, name, option in _GENOME_FILES:
        if re.match(signature, start):
            raise DataError(
                f"{origin} is {name}, not a table. Only a scan reads genome-wide files; "
                f"`plink2 {option} --snp MARKER --export A include-alt` makes a table of one marker."
            )


def refuse_owner_file(stream: BinaryIO, origin: str) -> None:
    """Raise an error for the small file that names who has a workbook open. A wildcard such as *.xlsx takes it in."""
    owner = re.fullmatch(r"~\$(.+\.xl\w+)|\.~lock\.(.+)#", os.path.basename(origin), re.IGNORECASE)
    if owner and len(start_of(stream, _START)) < _START:
        program = "Excel" if owner[1] else "LibreOffice"
        raise DataError(
            f"{origin} is the owner file that {program} keeps beside an open workbook, and holds no data; "
            f"give {owner[1] or owner[2]} itself."
        )

"""A VCF before htslib sees it: checked, since htslib can crash on a bad line, and respelt where htslib is strict."""

import codecs
import collections
import contextlib
import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

import attrs

from pgxframe import limits
from pgxframe.contracts.reader import DataFile
from pgxframe.errors import DataError
from pgxframe.io.packing import start_of
from pgxframe.io.text import reading

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_RECORD = re.compile(rb"[^\s#]+\t\d{1,18}\t")
_FIXED_COLUMNS = 9
_LEADING_PHASE = re.compile(rb"\t[|/](?=[\d.])")
"""From version 4.4 a call may mark the phase of its first allele too, as in |0|1."""
_USUAL_CODE_PAGE = "cp1252"


def starts_as_vcf(head: bytes) -> bool:
    return head.removeprefix(codecs.BOM_UTF8).startswith((b"##fileformat=VCF", b"BCF\x02"))


@attrs.frozen
class Prepared:
    """A file that htslib can open: the user's own, or a copy."""

    path: Path
    records: int | None
    """None for BCF, whose records are not counted first."""
    notes: tuple[str, ...] = ()


@attrs.define
class _Spelling:
    """What a text file has that htslib or cyvcf2 cannot read."""

    byte_order_mark: bool = False
    not_unicode: bool = False
    leading_phase: bool = False


def prepared(file: DataFile) -> Prepared:
    """Return a checked VCF or BCF file. A copy is made if it is piped, packed in another way than gzip, or respelt."""
    path, encoding = file.path, file.encoding
    in_place = path.is_file() and _htslib_can_unpack(path)
    with file.open() as stream:
        head, spelling = start_of(stream, 32), _Spelling()
        if not starts_as_vcf(head):
            raise DataError(f"{path} is not a VCF or BCF file: it does not start with ##fileformat=VCF.")
        records = None if head.startswith(b"BCF") else _checked_records(stream, path, spelling)
        if in_place and spelling == _Spelling():
            return Prepared(path, records)
        stream.seek(0)
        code_page = encoding or _USUAL_CODE_PAGE
        copy = _copied(stream, path, spelling, code_page, file.cleanup)
    guess = f"{path} is not Unicode, and was read as {code_page}; if names look wrong, give --encoding."
    return Prepared(copy, records, (guess,) if spelling.not_unicode and encoding is None else ())


def _htslib_can_unpack(path: Path) -> bool:
    """Return whether a file is plain or gzipped, refusing a block-gzipped one that was cut short."""
    with reading(path), path.open("rb") as stream:
        head = stream.read(32)
        stream.seek(max(os.path.getsize(path) - len(_BGZF_END), 0))
        if head[12:14] == b"BC" and stream.read() != _BGZF_END:
            raise DataError(f"{path} is truncated: it lacks its last block.")
    return head.startswith(b"\x1f\x8b") or starts_as_vcf(head)


def _checked_records(stream: BinaryIO, path: Path, spelling: _Spelling) -> int:
    """Return the number of records, having checked their shape and noted their spelling."""
    first = stream.readline(limits.MAX_LINE_BYTES)
    spelling.byte_order_mark = first.startswith(codecs.BOM_UTF8)
    may_mark_phase = not re.search(rb"VCFv(3|4\.[0-3]\b)", first)
    records, tabs, first_blank, last = 0, None, 0, b"\n"
    for number, line in enumerate(iter(lambda: stream.readline(limits.MAX_LINE_BYTES), b""), start=2):
        _require_within_limits(path, number, line, number - records)
        if not (line.isascii() or _is_unicode(line)):
            spelling.not_unicode = True
        if tabs is None:
            tabs = _checked_header(line, path) if line.startswith(b"#CHROM") else None
        elif line.isspace():
            first_blank = first_blank or number
        elif first_blank or line.count(b"\t") != tabs or not _RECORD.match(line):
            raise DataError(
                f"{path}, line {first_blank or number}: it is not a whole record with {tabs + 1} cells; "
                "the file may be truncated."
            )
        else:
            records, last = records + 1, line
            if may_mark_phase and not spelling.leading_phase:
                spelling.leading_phase = bool(_LEADING_PHASE.search(line))
    if not last.endswith(b"\n") and not re.match(rb"[/|]?[\d.]+[/|][\d.]", last.rpartition(b"\t")[2]):
        raise DataError(f"{path} is truncated: it ends in the middle of a call.")
    return records


def _require_within_limits(path: Path, number: int, line: bytes, other_lines: int) -> None:
    if len(line) >= limits.MAX_LINE_BYTES:
        raise DataError(f"{path}, line {number} is longer than {limits.MAX_LINE_BYTES / 1e6:,g} MB, the limit.")
    if other_lines > limits.MAX_HELD_LINES:
        raise DataError(f"{path} has more than {limits.MAX_HELD_LINES:,} lines that are not records, the limit.")
    if number > limits.MAX_MARKERS:
        raise DataError(f"{path} has more than {limits.MAX_MARKERS:,} records, the limit; split it by chromosome.")


def _checked_header(line: bytes, path: Path) -> int:
    """Return the tabs of the line that names the samples, refusing one that names a sample twice."""
    samples = line.rstrip(b"\r\n").split(b"\t")[_FIXED_COLUMNS:]
    for name, times in collections.Counter(samples).most_common(1):
        if times > 1:
            raise DataError(
                f"{path} has {times} samples called {name.decode(errors='replace')}, but a VCF may not repeat a "
                "sample; rename them with bcftools reheader or, if PLINK wrote it, export it with --recode vcf."
            )
    return line.count(b"\t")


def _is_unicode(line: bytes) -> bool:
    try:
        line.decode()
    except UnicodeDecodeError:
        return False
    return True


def _copied(stream: BinaryIO, path: Path, spelling: _Spelling, code_page: str, cleanup: contextlib.ExitStack) -> Path:
    try:
        copy = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pgxframe-")), "copy")
        with copy.open("wb") as written:
            if spelling == _Spelling():
                shutil.copyfileobj(stream, written)
            else:
                written.writelines(_respelt(line, code_page) for line in stream)
    except (LookupError, UnicodeError):
        raise DataError(f"{path} is not Unicode, nor in the encoding {code_page}; name it with --encoding.") from None
    except OSError as error:
        raise DataError(
            f"{path} must be copied to be read, and the copy failed: {error.strerror}; "
            "set TMPDIR to a folder with room."
        ) from None
    return copy


def _respelt(line: bytes, code_page: str) -> bytes:
    line = line.removeprefix(codecs.BOM_UTF8)
    if not _is_unicode(line):
        line = line.decode(code_page).encode()
    if line.startswith(b"#"):
        return line
    *fixed, calls = line.split(b"\t", _FIXED_COLUMNS)
    return b"\t".join(fixed) + _LEADING_PHASE.sub(b"\t", b"\t" + calls)

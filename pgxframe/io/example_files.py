"""Four subjects in each built-in format, on which the conformance kit tries the readers."""

import zipfile
from pathlib import Path

_ROWS = (("id", "outcome", "rs1"), ("a", "1", "AG"), ("b", "1", "GG"), ("c", "0", "AA"), ("d", "0", "AG"))
_VCF = (
    "##fileformat=VCFv4.2\n##contig=<ID=1>\n"
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\td\n"
    "1\t100\trs1\tA\tG\t.\t.\t.\tGT\t0/1\t1/1\t0/0\t0/1\n"
)
_TEXTS = {
    ".vcf": _VCF,
    ".report.tsv": "Gene\tSource Diplotype\tPhenotype\nTPMT\t*1/*2\tIntermediate Metabolizer\n",
    ".tsv": "\tGenotype\tPhenotype\tHaplotype1\tHaplotype2\na\t*1/*2\tIntermediate Metabolizer\t*1;\t*2;\n",
}
_BINARY = {
    ".bed": bytes([0x6C, 0x1B, 0x01, 0b10_11_00_10]),
    # The simplest .pgen file gives the numbers of variants and of samples, and then two bits for each call.
    ".pgen": bytes([0x6C, 0x1B, 0x02, 1, 0, 0, 0, 4, 0, 0, 0, 0x40, 0b01_00_10_01]),
}
_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def write_example(folder: Path, suffix: str) -> Path:
    path = folder / f"example{suffix}"
    if suffix in _BINARY:
        path.write_bytes(_BINARY[suffix])
        path.with_suffix(".bim").write_text("1 rs1 0 100 G A\n")
        path.with_suffix(".fam").write_text("".join(f"0 {name} 0 0 0 {int(case) + 1}\n" for name, case, _ in _ROWS[1:]))
    elif suffix == ".ods":
        _write_ods(path)
    else:
        path.write_text(_TEXTS.get(suffix) or "".join(f"{','.join(row)}\n" for row in _ROWS))
    return path


def _write_ods(path: Path) -> None:
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in _ROWS)
    spaces = " ".join(f'xmlns:{space}="{_OPEN_DOCUMENT}:{space}:1.0"' for space in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f'<sheets {spaces}><table:table table:name="data">{rows}</table:table></sheets>'
        )

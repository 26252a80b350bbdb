"""Genotypes written in each kind of file, without pgxframe."""

import numpy as np
import openpyxl
from bed_reader import to_bed

from tests.support import write_table


def simulated(subjects=203, markers=40, seed=0):
    """Return copies of allele A (against G) with NaN for no call, and outcomes."""
    rng = np.random.default_rng(seed)
    copies = rng.binomial(2, rng.uniform(0.05, 0.95, markers), (subjects, markers)).astype(float)
    copies[rng.random(copies.shape) < 0.05] = np.nan
    return copies, rng.integers(2, size=subjects)


def names(count, prefix):
    return [f"{prefix}{k + 1}" for k in range(count)]


def columns(copies, outcomes, first=0):
    calls = np.array(["GG", "AG", "AA", "NA"])[np.nan_to_num(copies, nan=3).astype(int)]
    ids = names(first + len(copies), "s")[first:]
    return {"id": ids, "outcome": outcomes, **dict(zip(names(copies.shape[1], "rs"), calls.T, strict=True))}


def write_bed(path, copies, outcomes, alleles=None, **properties):
    first, second = zip(*(alleles or [("A", "G")] * copies.shape[1]), strict=True)
    usual = {
        "iid": names(len(copies), "s"),
        "pheno": [str(k + 1) for k in outcomes],
        "sid": names(copies.shape[1], "rs"),
    }
    usual |= {"chromosome": ["1"] * copies.shape[1], "bp_position": range(1, copies.shape[1] + 1)}
    to_bed(path, copies, {**usual, "allele_1": first, "allele_2": second, **properties})
    return path


def write_vcf(path, copies, outcomes, alleles=None, extra=()):
    """Return the VCF file, and a table of outcomes in another order."""
    ids = names(len(copies), "s")
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={name}>" for name in ("1", "chrX", "chrY"))]
    lines += ['##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">']
    lines += ["\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids])]
    for k, (column, (alt, ref)) in enumerate(zip(copies.T, alleles or [("A", "G")] * copies.shape[1], strict=True)):
        calls = np.array(["0/0", "1|0", "1/1", "./."])[np.nan_to_num(column, nan=3).astype(int)]
        lines.append("\t".join(["1", str(k + 1), f"rs{k + 1}", ref, alt, ".", ".", ".", "GT", *calls]))
    path.write_text("\n".join([*lines, *extra, ""]))
    return path, write_table(path.with_name("outcomes.csv"), {"IID": ids[::-1], "outcome": outcomes[::-1]})


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([int(cell) if str(cell).isdigit() else cell for cell in row])
    book.save(path)
    return path

"""Each file that PLINK 1.9 and 2 export from one data set scans alike, or is refused with a command to convert it."""

import contextlib
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import pgxframe
from tests import genomes
from tests.comparisons import Gap

# Each export, and the name of its format where pgxframe does not read it.
PLINK1 = {
    "--make-bed": None,
    "--make-bed --output-chr 0M": None,
    "--make-bed --output-chr chrMT": None,
    **dict.fromkeys(f"--recode {form}" for form in ("A", "AD", "A include-alt", "AD include-alt tab")),
    **dict.fromkeys(f"--recode {form}" for form in ("vcf", "vcf-iid", "vcf bgz")),
    **dict.fromkeys(("--recode", "--recode 12", "--recode tab", "--recode compound-genotypes"), "PLINK .ped"),
    "--recode transpose": "PLINK .tped",
    "--recode A-transpose": "PLINK .traw",
    "--recode lgen": "PLINK .lgen",
    "--recode lgen-ref": "PLINK .lgen",
    "--recode oxford": "Oxford .gen",
    "--recode oxford gen-gz": "Oxford .gen",
    "--recode list": "PLINK .list",
    "--recode rlist": "PLINK .rlist",
    "--recode beagle": "BEAGLE",
    "--recode beagle-nomap": "BEAGLE",
    "--recode bimbam": "BIMBAM",
    "--recode bimbam-1chr --chr 1": "BIMBAM",
    "--recode fastphase": "fastPHASE",
    "--recode fastphase-1chr --chr 1": "fastPHASE",
    "--recode HV": "Haploview",
    "--recode HV-1chr --chr 1": "Haploview",
    "--recode structure": "Structure",
    "--recode 23 --keep one.txt": "23andMe",
}
PLINK2 = {
    "--make-bed": None,
    "--make-bed --output-chr chr26": None,
    **dict.fromkeys(f"--export {form}" for form in ("A", "AD", "A include-alt spaces")),
    **dict.fromkeys(f"--export {form}" for form in ("vcf", "vcf-4.2", "vcf bgz", "vcf id-paste=iid", "bcf", "bcf-4.2")),
    "--export vcf vcf-dosage=DS-force": None,
    "--export vcf vcf-dosage=GP": None,
    **dict.fromkeys(("--make-pgen", "--make-pgen vzs", "--make-bpgen")),
    "--make-bed vzs": "compressed .bim",
    "--export ind-major-bed": "sample-major",
    "--export Av": "PLINK .traw",
    "--export ped": "PLINK .ped",
    "--export compound-genotypes": "PLINK .ped",
    "--export tped": "PLINK .tped",
    **dict.fromkeys(("--export oxford", "--export oxford bgz", "--export oxford-v2"), "Oxford .gen"),
    **dict.fromkeys(("--export bgen-1.1", "--export bgen-1.2", "--export bgen-1.3"), "BGEN"),
}
PHASED = dict.fromkeys(("--export haps", "--export haps bgz", "--export hapslegend"), "Oxford .haps")
PHASED["--export vcf vcf-dosage=DS-only"] = None
QUICK = ("--recode AD", "--recode vcf", "--recode", "--export bcf", "--make-pgen", "--export bgen-1.2")
_READ = (".bed", ".pgen", ".raw", ".vcf", ".vcf.gz", ".bcf")


def _run(command):
    words = ["plink1.9" if word == "plink" else word for word in shlex.split(command)]
    found = subprocess.run([*words, "--memory", "1024"], capture_output=True, text=True, check=False)
    assert found.returncode == 0, (command, found.stdout[-300:], found.stderr)


def _write_sources():
    """Write `source`, which has X, Y and mitochondrial markers and missing calls, and `phased`, which has none."""
    copies, outcomes = genomes.simulated(400, 13, seed=4)
    male = np.arange(400) % 3 == 0
    copies[:, 10:] = np.random.default_rng(1).binomial(2, 0.4, (400, 3))
    copies[male, 10:] = 2 * (copies[male, 10:] > 1)
    copies[~male, 11], copies[:, 12] = np.nan, 2 * (copies[:, 12] > 1)
    people = {"fid": [f"f{k // 2}" for k in range(400)], "sex": np.where(male, 1, 2)}
    chromosomes = ["1"] * 6 + ["2"] * 4 + ["23", "24", "26"]
    genomes.write_bed(Path("source.bed"), copies, outcomes, chromosome=chromosomes, **people)
    Path("one.txt").write_text("f0 s1\n")
    vcf, _ = genomes.write_vcf(Path("phased.vcf"), np.nan_to_num(copies[:, :10]), outcomes)
    vcf.write_text(vcf.read_text().replace("0/0", "0|0").replace("1/1", "1|1"))
    Path("phased.pheno").write_text("".join(f"s{k + 1} s{k + 1} {value + 1}\n" for k, value in enumerate(outcomes)))
    _run("plink2 --vcf phased.vcf --double-id --pheno phased.pheno --make-pgen --out phased")
    _run("plink2 --pfile phased --make-bed --out phased")


def _p_values(path, source):
    needs_outcomes = str(path).endswith((".vcf", ".vcf.gz", ".bcf"))
    found = pgxframe.scan(path, phenotypes=f"{source}.fam" if needs_outcomes else None)
    return {row.marker.partition("_")[0]: (row.n, row.p) for row in found if row.p is not None}


def _same(quantity, path, source, case):
    found, expected = _p_values(path, source), _p_values(f"{source}.bed", source)
    yield Gap(f"{quantity}: other markers tested", len(found.keys() ^ expected.keys()), 0, case)
    for marker in found.keys() & expected.keys():
        yield Gap(f"{quantity}: n and p", np.abs(np.subtract(found[marker], expected[marker])).max(), 1e-9, case)


def _refused(path, source, name, case):
    try:
        _p_values(path, source)
        message = ""
    except pgxframe.DataError as error:
        message = str(error)
    command = re.search(r"`(plink.*)`", message)
    yield Gap("not refused by name with a command", float(not (command and name in message)), 0, (case, message))
    return command and command[1]


def _export(number, command, name, source):
    folder = Path(f"export{number}")
    folder.mkdir()
    _run(f"{command} --out {folder / 'd'}")
    files = [path for path in sorted(folder.iterdir()) if path.suffix not in (".log", ".hh", ".nosex")]
    if name is None:
        (genotypes,) = [path for path in files if path.name.endswith(_READ)]
        yield from _same("read", genotypes, source, command)
        return
    converters = set()
    for path in files:
        converters.add((yield from _refused(path, source, name, (command, path.name))))
    for converter in sorted(filter(None, converters)):
        _run(converter.replace("SOURCE", source).replace("CHROMOSOME", "1").replace("FILE", str(files[0])))
        # A file of one subject converts, but cannot be scanned.
        if name != "23andMe":
            yield from _same("converted", f"{shlex.split(converter)[-1]}.bed", source, converter)


def compare_exports(full):
    if not (shutil.which("plink1.9") and shutil.which("plink2")):
        pytest.skip("plink1.9 and plink2 are not both installed")
    programs = (
        ("plink --bfile source", PLINK1, "source"),
        ("plink2 --bfile source", PLINK2, "source"),
        ("plink2 --pfile phased", PHASED, "phased"),
    )
    exports = [
        (f"{program} {export}", name, source)
        for program, formats, source in programs
        for export, name in formats.items()
        if full or export in QUICK
    ]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _write_sources()
        for number, export in enumerate(exports):
            yield from _export(number, *export)

"""Write the simulated data of examples/data into a folder: python examples/make_data.py FOLDER."""

import sys
from pathlib import Path

import numpy as np

import pgxframe

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
design = pgxframe.design(Path(__file__).with_name("max3.toml"))
source, rng = design.study.model.source(design.alternative), np.random.default_rng(3)
totals, n = source.empty(1), 0
# The looks miss the plan a little, as real ones do.
for look, size in enumerate((590, 1140), start=1):
    totals, n = source.extend(totals, n, size, rng), size
    header = "marker,case_0,case_1,case_2,control_0,control_1,control_2"
    (folder / f"look{look}.csv").write_text(f"{header}\nsimulated,{','.join(f'{c:.0f}' for c in totals[0])}\n")

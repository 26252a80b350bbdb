"""Print the settings of Jin and Kepner's Tables 2 to 5: two-stage designs for a small population.

(a b)/n goes on with more than a and at most b responders of n; the last r/n rejects H0 with more than r.
"""

import itertools

import pgxframe

for number, (population, gain) in enumerate(itertools.product((80, 120), (0.15, 0.2)), start=2):
    print(f"\nTable {number}: population {population}, p1 = p0 + {gain}, alpha 0.05, power 0.8")
    print(
        f"{'p0':<5}{'single':<8}{'stops for':<10}{'smallest mean n':<21}{'EN0':>7}{'PET0':>6}  "
        f"{'smallest n':<21}{'EN0':>7}{'PET0':>6}"
    )
    for tenths, stopping in itertools.product(range(1, 8), ("efficacy", "futility", "both")):
        model = {"name": "single-arm", "p0": tenths / 10, "p1": tenths / 10 + gain, "population": population}
        study = {"model": model, "looks": 2, "spending": "optimal", "stopping": stopping, "max_n": "single-stage"}
        cells = []
        for objective in ("expected-n-null", "minimax"):
            design = pgxframe.design({**study, "objective": objective})
            rule, h0 = (
                design.study.model.notation(design.study.statistic, design.sizes, design.boundaries),
                design.under_h0,
            )
            cells.append(f"{rule:<21}{h0.expected_n:>7.2f}{h0.stop_efficacy[0] + h0.stop_futility[0]:>6.2f}")
        print(f"{tenths / 10:<5}{design.single_stage_n:<8}{stopping:<10}{'  '.join(cells)}")

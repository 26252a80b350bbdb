"""Run the comparisons whose names contain any argument, or all of them."""

import sys

import pytest

from tests.comparisons import comparisons

failed = False
print(f"{'comparison':<42}{'quantity':<32}{'cases':>6}{'worst error':>13}{'tolerance':>11}")
for name, compare in comparisons().items():
    if sys.argv[1:] and not any(part in name for part in sys.argv[1:]):
        continue
    try:
        gaps = list(compare(full=True))
    except pytest.skip.Exception as reason:
        print(f"{name:<42}skipped: {reason}")
        continue
    for quantity in dict.fromkeys(gap.quantity for gap in gaps):
        alike = [gap for gap in gaps if gap.quantity == quantity]
        worst = max(alike, key=lambda gap: gap.share)
        failed |= worst.share > 1
        verdict = f"  FAILED: {worst.case}" if worst.share > 1 else ""
        print(
            f"{name:<42}{quantity:<32}{len(alike):>6}{abs(worst.error):>13.2g}{worst.tolerance:>11.2g}{verdict}",
            flush=True,
        )
sys.exit(int(failed))

"""Run the comparisons whose names contain any argument, or all of them, on every core."""

import concurrent.futures
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tests.comparisons import comparisons


def report(name):
    """Return a line for the worst gap of each quantity."""
    try:
        gaps = list(comparisons()[name](full=True))
    except pytest.skip.Exception as reason:
        return [f"{name:<42}skipped: {reason}"]
    except Exception as error:
        return [f"{name:<42}FAILED: {error!r}"]
    lines = []
    for quantity in dict.fromkeys(gap.quantity for gap in gaps):
        alike = [gap for gap in gaps if gap.quantity == quantity]
        worst = max(alike, key=lambda gap: gap.share)
        verdict = f"  FAILED: {worst.case}" if worst.share > 1 else ""
        lines.append(
            f"{name:<42}{quantity:<40}{len(alike):>6}{abs(worst.error):>13.2g}{worst.tolerance:>11.2g}{verdict}"
        )
    return lines


if __name__ == "__main__":
    names = [name for name in comparisons() if any(part in name for part in sys.argv[1:] or [""])]
    print(f"{'comparison':<42}{'quantity':<40}{'cases':>6}{'worst error':>13}{'tolerance':>11}")
    failed = False
    with concurrent.futures.ProcessPoolExecutor() as executor:
        for lines in executor.map(report, names):
            print("\n".join(lines), flush=True)
            failed |= any("FAILED" in line for line in lines)
    sys.exit(int(failed))

"""The range in which pgxframe is validated. Input past it is refused before any work starts."""

MAX_LOOKS = 50
MAX_N = 1_000_000_000
MAX_REPLICATES = 1_000_000_000
MAX_POWER = 0.999999

MIN_ALPHA = 1e-12
"""Per test, after division by ``tests``."""

MIN_STEP = 0.0005
"""The share of a look's information that must be new; integration grids grow as it shrinks."""

MAX_TIMED_LOOKS = 10
"""Looks whose timing the searcher will choose."""

MIN_PROBABILITY = 1e-300
"""Smaller probabilities underflow, so they count as zero."""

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

MAX_TWO_STAGE_N = {False: 2500, True: 500}
"""The single-stage size up to which the exact search runs, by whether both kinds of bound are chosen."""

MAX_MANY_STAGE_N = 300
"""The same for three or more stages."""

MAX_PROVEN_N = {False: 100, True: 60}
"""The single-stage size up to which the search of three stages is exhaustive."""


MAX_SWEEP = 100_000

LEVEL_TOLERANCE = 1.1
"""A null is wrong for a design whose true level is more than this many times its own."""

POWER_TOLERANCE = 0.02
"""Or whose true power is further than this from its own."""

P_VALUE_TOLERANCE = 0.1
"""A p-value that differs from the exact one by more than this share of it has that shown beside it."""

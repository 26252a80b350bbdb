"""How near two numbers must be to count as equal, each named once. What a user is promised is in ``limits``."""

LARGE_N = 1e12
"""A size at which corrections such as n − 1 for n vanish."""

ROUNDING = 1e-9
"""The share by which a few steps of arithmetic may miss a number that they should give exactly."""

EXACT_SUM = 1e-11
"""The share by which a sum of exact probabilities may miss a level or a power that it equals."""

ROOT = 1e-8
"""How near a root search gets, on the scale of a normal deviate."""

SOLVED_CHANCE = 1e-7
"""The share by which the chance of a bound that was solved for may miss its target."""

SOLVED_POWER = 1e-6
"""How far short of its target the power may fall at an effect or a level that was solved for."""

WHOLE = 1e-6
"""How near a size, a sum of shares, or a multiple of an effect's step must be to a whole number to be taken for it."""

NO_DRIFT = 1e-9
"""A statistic that grows by less than this per root of n sees no effect. At the largest n it moves by 3e-5."""

FARTHEST_BOUND = 1e6
"""Where the search for a bound gives up."""

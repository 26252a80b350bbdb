"""Branch and bound over whole-number sizes and bounds, under a count law.

A *prefix* is a design without its last look. Two facts prune the search:

- The loss of a prefix rises with the last size n, so the designs found so far cap the n worth trying.
- If the last test may be randomised, its power never falls as n grows (Neyman and Pearson). So a prefix that misses
  the power at its cap, even randomised, misses it at every smaller n.

No cap is guessed: the search ends when no prefix is left.
"""

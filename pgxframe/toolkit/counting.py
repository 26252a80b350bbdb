"""What the toolkit shares with the core's own searches."""

from pgxframe.contracts.counting import log_choose
from pgxframe.tolerances import LARGE_N

__all__ = ["LARGE_N", "log_choose"]

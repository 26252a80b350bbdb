"""The built-in large-sample null, for a null that builds on it."""

from typing import Any

from pgxframe import defaults
from pgxframe.contracts.null import Null
from pgxframe.registry import installed


def large_sample_null(**parameters: Any) -> Null:
    """Return the null that ships with pgxframe for large samples, even if a third party's has taken its name.

    Parameters
    ----------
    **parameters
        Its parameters.

    Returns
    -------
    Null
        Forward to it whatever your own null does not do.

    Examples
    --------
    >>> large_sample_null(power_variance="unit").large_sample
    True
    """
    return installed().built_in(Null, defaults.LARGE_SAMPLE_NULL)(**parameters)

"""Keeping the memory of arrays that are made and dropped many times over."""

import numpy as np

_LARGE_ARRAY = 31 * 2**20


def keep_freed_memory() -> None:
    """Have the process keep what it frees, and not have the system clear it again for each piece of work.

    That can take a third of a scan's time, or of a simulation's. Once glibc has freed one array this large, it keeps
    the memory of all smaller ones. With other allocators, this does nothing.
    """
    np.empty(_LARGE_ARRAY, dtype=np.uint8)

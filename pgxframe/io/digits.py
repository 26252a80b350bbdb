"""Columns of numbers as text, several times faster than formatting them one by one.

Each number is laid out in 32 bytes, with a place for every character that it could need. The unused places hold
zeros, which are deleted at the end.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array

_LEAST, _MOST = -310, 308
_MISSING, _ZERO = _MOST - _LEAST + 1, _MOST - _LEAST + 2
Words = NDArray[np.uint64]


def _frame(exponent: int) -> bytes:
    """Return all but the sign and the seven digits, which go at bytes 0 and 10, 12, ... 22."""
    frame = bytearray(32)
    if -4 <= exponent < 0:
        frame[1 : 2 - exponent] = b"0." + b"0" * (-exponent - 1)
    elif 0 <= exponent < 6:
        frame[11 + 2 * exponent] = ord(".")
    elif exponent != 6:
        frame[11], frame[24:29] = ord("."), f"e{exponent:+03d}".encode().ljust(5, b"\0")
    return bytes(frame)


@functools.cache
def _tables() -> tuple[Words, Words, Array]:
    """Return each exponent's frame, each four digits spread over a word, and each exponent's scale."""
    frames = b"".join([*map(_frame, range(_LEAST, _MOST + 1)), bytes(32), b"0".ljust(32, b"\0")])
    digits = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype("<u2")
    return (
        np.frombuffer(frames, "<u8").reshape(-1, 4),
        digits.view("<u8").ravel(),
        np.logspace(_LEAST, _MOST, _MISSING, dtype=np.float64),
    )


def _laid_out(values: Array) -> Words:
    frames, digits, scales = _tables()
    size = np.abs(values)
    usual = (size >= 10.0 ** (_LEAST + 2)) & (size < np.inf)
    size = np.where(usual, size, 1.0)
    # The nudge sends a number that rounds up to a power of ten to that power's exponent.
    exponents = np.floor(np.log10(size) + 2.1714724e-8).astype(np.intp) - _LEAST
    high, low = np.divmod(np.rint(size / scales[exponents] * 1e6).clip(1e6, 1e7 - 1).astype(np.int32), 10_000)
    words = frames.take(np.where(usual, exponents, np.where(np.isfinite(values), _ZERO, _MISSING)), axis=0)
    words[:, 0] |= (usual & (values < 0)) * np.uint64(ord("-"))
    words[:, 1] |= (digits.take(high) & ~np.uint64(0xFF)) * usual
    words[:, 2] |= digits.take(low) * usual
    return words


def spelt(columns: Sequence[Array]) -> list[str]:
    """Return each row's numbers to seven significant digits, separated by tabs. NaN gives an empty cell."""
    words = np.hstack([_laid_out(column) for column in columns]).astype("<u8", copy=False)
    places = words.view(np.uint8)
    places[:, 31::32], places[:, -1] = ord("\t"), ord("\n")
    return words.tobytes().translate(None, b"\0").decode("ascii").split("\n")[:-1]

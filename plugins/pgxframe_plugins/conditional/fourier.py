"""The law of the cases' counts over many tables, for thousands of simulated studies at once.

A sum of independent counts has the product of their Fourier transforms. A wide law is smooth, so that only its lowest
frequencies need be found, and the chance of an interval follows from them without listing its points.
"""

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, GenotypeTables
from pgxframe_plugins.conditional import lattice
from pgxframe_plugins.conditional.lattice import Lattices

FOURIER_DEPTH = 36.0
"""A Fourier transform's rounding errors hide any chance below exp(−36)."""
_SPARE_DEPTH = 2.0
Complex: TypeAlias = NDArray[np.complex128]


@attrs.frozen(eq=False)
class Spectra:
    """For each study and each homozygous count, the transform of the chances of the heterozygous counts."""

    rows: Complex
    """With shape (studies, rows, frequencies)."""
    first: Array
    """The counts of each study's first row and first column."""
    width: int
    """The number of columns, which is odd."""

    def row_counts(self) -> Array:
        """Return each study's homozygous counts."""
        return np.asarray(self.first[:, :1] + np.arange(self.rows.shape[1]))

    def lattices(self) -> Lattices:
        """Return the chance of every point."""
        return Lattices(np.maximum(np.fft.irfft(self.rows, self.width), 0), self.first)

    def outside(self, low: Array, high: Array) -> Array:
        """Return each study's chance that the heterozygous count is not strictly between the limits of its row."""
        # Row m of this table turns a transform into the chance of the first m columns.
        waves = np.exp(2j * np.pi / self.width * np.outer(np.arange(self.width), np.arange(self.rows.shape[2])))
        waves[:, 1:] *= 2
        partial_sums = np.vstack([0 * waves[:1], waves.cumsum(axis=0)]) / self.width
        start = (np.floor(low) + 1 - self.first[:, 1:]).clip(0, self.width).astype(np.intp)
        stop = (np.ceil(high) - self.first[:, 1:]).clip(start, self.width).astype(np.intp)
        inside = np.einsum("srf,srf->sr", self.rows, partial_sums[stop] - partial_sums[start]).real
        return np.asarray((self.rows[:, :, 0].real - inside).sum(axis=1))


def frequencies(tables: GenotypeTables, rare: int, width: Array, depth: float) -> Array:
    """Return how many of the lowest frequencies of each study's columns matter.

    At angle ω the transform is at most exp(−a (1 − cos ω)), where −a is the covariance of the heterozygotes' score with
    the common homozygotes'.
    """
    a = -tables.scores().v[:, 1, 2 - rare]
    angle = np.arccos(1 - (depth + _SPARE_DEPTH) / np.maximum(a, (depth + _SPARE_DEPTH) / 2))
    return np.asarray(np.floor(angle / (2 * np.pi) * width) + 1, dtype=np.intp)


def _log(transforms: Complex) -> Array:
    """Return the real and the imaginary part of the logarithm, which is several times quicker than taking it whole."""
    real, imaginary = transforms.real.copy(), transforms.imag.copy()
    # Adding a negligible number keeps it finite where a transform passes through zero.
    return np.array([np.log(real**2 + imaginary**2 + 1e-300) / 2, np.arctan2(imaginary, real)])


def _product(tables: GenotypeTables, rare: int, depth: float, transform: Callable[[Lattices], Complex]) -> Complex:
    """Return the product of the transforms of each study's tables, with their repeats."""
    studies = max(len(tables.counts), len(tables.repeats))
    shared = (tables.counts == tables.counts[:1]).all(axis=(0, 2, 3))
    one_case = np.isclose(tables.counts[0, :, 0].sum(axis=1), 1)
    repeats = np.broadcast_to(tables.repeats, (studies, len(shared)))
    product = np.repeat(transform(Lattices(np.ones((1, 1, 1)), np.zeros((1, 2)))), studies, axis=0)
    logs = np.zeros((2, *product.shape))
    for alike in filter(np.any, (shared & one_case, shared & ~one_case)):
        each = _log(transform(lattice.of_tables(tables.counts[0, alike], rare, depth)))
        logs += (repeats[:, alike] @ each.reshape(2, alike.sum(), -1)).reshape(logs.shape)
    for table in np.flatnonzero(~shared):
        own = transform(lattice.of_tables(tables.counts[:, table], rare, depth))
        if (repeats[:, table] == 1).all():
            product *= own
        else:
            logs += repeats[:, table, None, None] * _log(own)
    if logs.any():
        product *= np.exp(logs[0]) * (np.cos(logs[1]) + 1j * np.sin(logs[1]))
    return product


def _counts(law: Lattices, axis: int) -> Array:
    """Return the counts along an axis: once only, if every table has the same."""
    return law.axis(axis) if law.first.any() else law.axis(axis)[:1]


def of_a_total(tables: GenotypeTables, rare: int, depth: float, weights: Array) -> Spectra:
    """Return, as a single row, the law of each study's homozygous and heterozygous counts summed with whole weights."""
    first, lengths = lattice.windows(tables, rare, depth)
    lowest, width = first @ weights, int(((lengths - 1) @ weights).max() + 1) | 1
    angles = -2j * np.pi / width * np.arange(width // 2 + 1)

    def transform(law: Lattices) -> Complex:
        rows, columns = (np.exp(weights[axis] * _counts(law, axis)[:, :, None] * angles) for axis in (0, 1))
        return np.asarray((rows * (law.masses @ columns)).sum(axis=1, keepdims=True))

    product = _product(tables, rare, depth, transform) * np.exp(-lowest[:, None, None] * angles)
    return Spectra(product, np.column_stack([0 * lowest, lowest]), width)


def spectra(tables: GenotypeTables, rare: int, depth: float) -> Spectra:
    """Return the law of each study, down to chances of exp(−depth)."""
    first, lengths = lattice.windows(tables, rare, depth)
    height, width = int(lengths[:, 0].max()), int(lengths[:, 1].max()) | 1
    column_angles = -2j * np.pi / width * np.arange(frequencies(tables, rare, np.array(width), depth).max())
    # Likewise for the rows, by the covariance of the two homozygotes' scores.
    row_angles = 2 * np.pi * np.fft.fftfreq(height)
    kept = -tables.scores().v[:, 0, 2].max() * (1 - np.cos(row_angles)) < depth + _SPARE_DEPTH

    def transform(law: Lattices) -> Complex:
        rows = np.exp(-1j * row_angles[kept, None] * _counts(law, 0)[:, None, :])
        return np.asarray(rows @ (law.masses @ np.exp(_counts(law, 1)[:, :, None] * column_angles)))

    product = _product(tables, rare, depth, transform) * transform(Lattices(np.ones((len(first), 1, 1)), -first))
    whole = np.zeros((len(first), height, len(column_angles)), dtype=complex)
    whole[:, kept] = product
    return Spectra(np.fft.ifft(whole, axis=1), first, width)

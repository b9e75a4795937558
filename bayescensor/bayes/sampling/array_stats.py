"""ArviZ's diagnostics of plain arrays. Importing them is slow, so this is imported on call."""

import numpy as np
from arviz_stats.base.array import BaseArray
from scipy import fft

from bayescensor.lognormal import Array


class _SafeInThreads(BaseArray):  # type: ignore[misc]
    def autocov(self, ary: Array, axis: int = -1) -> Array:
        """ArviZ's own switches all warnings off for a moment, which a second thread makes last."""
        n = ary.shape[axis]
        padded = fft.next_fast_len(2 * n)
        spectrum = np.fft.rfft(ary - ary.mean(axis, keepdims=True), padded, axis)
        by_lag: Array = np.fft.irfft(np.abs(spectrum) ** 2, padded, axis) / n
        return by_lag.take(np.arange(n), axis)


array_stats = _SafeInThreads()

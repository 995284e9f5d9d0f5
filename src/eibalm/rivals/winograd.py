"""A convolution with about a fifth of the multiplications (Lavin and Gray, 2016), which torch lacks on a CPU.

An 8×8 patch d and a kernel g give a patch of the result as Aᵀ[(G g Gᵀ) ⊙ (Bᵀ d B)]A. G and A evaluate a polynomial
at eight points, and B finds it again from those values.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eibalm.runtime.parallel import threads

POINTS = (1, -1, 2, -2, 0.5, -0.5, 0)  # and infinity
SIDE = len(POINTS) + 1
CACHED = 5000  # patches times channels, in and out, that fit in a core's cache


def _evaluation(terms: int) -> np.ndarray:
    return np.vstack([np.vander(POINTS, terms, increasing=True), np.eye(terms)[-1]])


class Convolution:
    def __init__(self, weight: np.ndarray, bias: np.ndarray) -> None:
        """`weight` is outputs×inputs×size×size, as torch has it."""
        size = weight.shape[-1]
        self.reach, self.step, self.bias = size // 2, SIDE - size + 1, bias
        g = _evaluation(size)
        self.kernels = np.ascontiguousarray((g @ weight @ g.T).transpose(2, 3, 1, 0), np.float32)
        self.a = np.ascontiguousarray(_evaluation(self.step).T, np.float32)
        self.b = np.ascontiguousarray(np.linalg.inv(_evaluation(SIDE)).T, np.float32)

    def __call__(self, inputs: Sequence[np.ndarray], reflect: bool = False) -> np.ndarray:
        """Of the inputs' joined channels. All are H×W×C, and are padded with zeros or by reflection."""
        height, width = inputs[0].shape[:2]
        rows, columns = math.ceil(height / self.step), math.ceil(width / self.step)
        padded = self._padded(inputs, rows * self.step, columns * self.step, reflect)
        result = np.empty((rows, self.step, columns, self.step, len(self.bias)), np.float32)
        strips = math.ceil(columns * sum(self.kernels.shape[2:]) / CACHED)
        workers, across = min(threads(), rows), math.ceil(columns / strips)

        def fill(worker: int) -> None:
            for left in range(0, columns, across):
                strip = padded[:, left * self.step : (left + across) * self.step + 2 * self.reach]
                self._fill(result[:, :, left : left + across], strip, range(worker, rows, workers))

        if workers == 1:
            fill(0)
        else:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(fill, range(workers)))
        return result.reshape(rows * self.step, columns * self.step, -1)[:height, :width]

    def _padded(self, inputs: Sequence[np.ndarray], height: int, width: int, reflect: bool) -> np.ndarray:
        reach = self.reach
        bottom, right = (reach + size for size in inputs[0].shape[:2])
        padded = np.empty((height + 2 * reach, width + 2 * reach, self.kernels.shape[2]), np.float32)
        np.concatenate(inputs, axis=2, out=padded[reach:bottom, reach:right])
        for lines, end in ((padded, bottom), (padded.swapaxes(0, 1), right)):
            lines[:reach] = lines[end:] = 0
            if reflect:
                mirrored = np.pad(np.arange(reach, end), reach, "reflect")
                lines[:reach], lines[end : end + reach] = lines[mirrored[:reach]], lines[mirrored[-reach:]]
        return padded

    def _fill(self, result: np.ndarray, padded: np.ndarray, rows: range) -> None:
        columns, outputs = result.shape[2], result.shape[4]
        down = np.empty((SIDE, *padded.shape[1:]), np.float32)
        patches = sliding_window_view(down, SIDE, axis=1)[:, :: self.step].swapaxes(2, 3)
        for row in rows:
            np.matmul(self.b, padded[row * self.step :][:SIDE].reshape(SIDE, -1), out=down.reshape(SIDE, -1))
            products = (self.b @ patches).swapaxes(1, 2) @ self.kernels
            products[0, 0] += self.bias  # the value at the point 1 goes into every pixel once
            halfway = (self.a @ products.reshape(SIDE, -1)).reshape(self.step, SIDE, columns, outputs)
            np.matmul(self.a, halfway.swapaxes(1, 2), out=result[row])

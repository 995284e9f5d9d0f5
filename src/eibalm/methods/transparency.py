"""Pixels under alpha 0 have no say in a result: they are replaced before any method sees them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eibalm.methods.result import Inputs, Result


def on_visible_pixels(run: Callable[[Inputs], Result], inputs: Inputs, alpha: np.ndarray) -> Result:
    """`run` on the box around what is visible, in which each hidden pixel takes the nearest visible one's colour."""
    from scipy.ndimage import distance_transform_edt

    hidden = alpha == 0
    if hidden.all():
        return run(replace(inputs, pixels=np.zeros_like(inputs.pixels)))
    rows, columns = (np.flatnonzero(~hidden.all(axis)) for axis in (1, 0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    nearest = distance_transform_edt(hidden[box], return_distances=False, return_indices=True)
    edge_map = None if inputs.edge_map is None else inputs.edge_map[box]
    result = run(replace(inputs, pixels=inputs.pixels[box][tuple(nearest)], edge_map=edge_map))

    margins = [(rows[0], hidden.shape[0] - rows[-1] - 1), (columns[0], hidden.shape[1] - columns[-1] - 1), (0, 0)]
    for name, layer in vars(result).items():
        if isinstance(layer, np.ndarray):
            setattr(result, name, np.pad(layer, margins[: layer.ndim], mode="edge"))
    return result

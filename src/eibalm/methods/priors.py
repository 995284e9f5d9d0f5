"""The four edge priors. Edge-Net's maps can be kept on disk, for every method and sweep point to share."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eibalm.edgenet.labels import edge_label
from eibalm.errors import UserError
from eibalm.files import atomic, digest, sha256
from eibalm.locations import PACKAGE
from eibalm.methods.settings import Method

if TYPE_CHECKING:
    from eibalm.edgenet.network import EdgeNet


class EdgePrior:
    def __init__(self, method: Method, cache: Path | None = None) -> None:
        self.method, self.cache = method, cache
        if path := method.weight_files.get("edgenet"):
            from eibalm.learning.inference import device, uses_bfloat16

            fingerprint = sha256(path) if path.is_file() else ""
            self.network = _network(path, fingerprint)
            code = [sha256(PACKAGE / name) for name in ("edgenet/network.py", "edgenet/predict.py")]
            self.key = digest([fingerprint, device(), uses_bfloat16(method.precision), *code])[:16]

    def __call__(self, image: np.ndarray, reference: np.ndarray | None) -> np.ndarray | None:
        """The signed H×W×3 map of a float image, or None for no prior."""
        if not self.method.uses_edges:
            return None
        if self.method.edge == "oracle":
            if reference is None:
                raise UserError("edge=oracle reads the reference, and there is none here. Use net, classical or none.")
            return edge_label(reference)
        if self.method.edge == "classical":
            return edge_label(image)
        # A flat picture has no edges, whatever the network makes of its borders.
        flat = (image[0] == image[0, 0]).all() and (image == image[0, 0]).all()
        return None if flat else self._learned(image).astype(np.float32)

    def _learned(self, image: np.ndarray) -> np.ndarray:
        from eibalm.edgenet.predict import predict_edges

        if self.cache is None:
            return predict_edges(self.network, image, self.method.precision)
        content = hashlib.sha256(np.ascontiguousarray(image).data).hexdigest()[:32]
        path = self.cache / self.key / f"{content}-{image.shape[1]}.npy"
        if path.is_file():
            return np.load(path)
        edges = predict_edges(self.network, image, self.method.precision)
        with atomic(path) as partial:
            np.save(partial, edges)
        return edges


@lru_cache(maxsize=4)
def _network(path: Path, fingerprint: str) -> "EdgeNet":
    from eibalm.edgenet.predict import load_edgenet

    return load_edgenet(path)

"""What the rivals share: their files' layers by name, and the trunk of Zero-DCE, which EFINet has too."""

import argparse
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from eibalm.learning.devices import device

TRUNK_REACH = 7


class Layers:
    def __init__(self, path: Path, part: str | None = None) -> None:
        """No code runs: only tensors are read, and the plain record of options that some files hold."""
        with torch.serialization.safe_globals([argparse.Namespace]):
            content = torch.load(path, map_location=device(), weights_only=True)
        self.tensors: dict[str, Tensor] = {
            name: value.contiguous(memory_format=torch.channels_last) if value.ndim == 4 else value
            for name, value in (content["state_dict"][part] if part else content).items()
        }

    def __call__(self, name: str, x: Tensor, padding: str | int = "same") -> Tensor:
        return functional.conv2d(x, self.tensors[f"{name}.weight"], self.tensors[f"{name}.bias"], padding=padding)


def trunk(layers: Layers, image: Tensor) -> Tensor:
    """Seven convolutions. The last three also read the first three, in mirrored order."""
    a1 = layers("e_conv1", image).relu_()
    a2 = layers("e_conv2", a1).relu_()
    a3 = layers("e_conv3", a2).relu_()
    a4 = layers("e_conv4", a3).relu_()
    a5 = layers("e_conv5", torch.cat([a3, a4], 1)).relu_()
    a6 = layers("e_conv6", torch.cat([a2, a5], 1)).relu_()
    return layers("e_conv7", torch.cat([a1, a6], 1)).float()

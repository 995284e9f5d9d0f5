"""NIQE (Mittal et al., 2013) through pyiqa, with the LIVE release's parameters."""

import warnings
from pathlib import Path

import numpy as np
import torch
from pyiqa.archs.niqe_arch import calculate_niqe
from scipy.io import loadmat

from eibalm.metrics.table import Undefined
from eibalm.metrics.tensors import as_tensor
from eibalm.parallel import torch_threads

Model = tuple[torch.Tensor, torch.Tensor]
BLOCK = 96

# A flat image leaves no block to take a covariance of. That is reported as n/a.
warnings.filterwarnings("ignore", r"cov\(\): degrees of freedom")


def load(files: list[Path]) -> Model:
    if files[0].suffix == ".npz":
        with np.load(files[0]) as stored:
            mean, covariance = stored["mu_pris_param"], stored["cov_pris_param"]
    else:
        mat = loadmat(files[0])
        mean, covariance = mat["mu_prisparam"], mat["cov_prisparam"]
    return torch.from_numpy(mean.ravel()), torch.from_numpy(covariance)


def niqe(image: np.ndarray, model: Model) -> float:
    if (image.shape[0] // BLOCK) * (image.shape[1] // BLOCK) < 2:
        raise Undefined("NIQE needs two 96×96 blocks")
    try:
        with torch_threads():
            value = float(calculate_niqe(as_tensor(image), mu_pris_param=model[0], cov_pris_param=model[1]))
    except torch.linalg.LinAlgError:
        value = np.nan
    if not np.isfinite(value) or (image == image[0, 0]).all():
        raise Undefined("the image is too flat for NIQE")
    return value

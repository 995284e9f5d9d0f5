import json
import pickle

import numpy as np
import pytest
import torch
from eibalm.metrics.tensors import as_tensor
from helpers import photo
from safetensors.torch import load_file, save_file
from scipy.ndimage import laplace

import eibalm
from eibalm.edgenet.labels import edge_label, edge_levels
from eibalm.edgenet.network import EdgeNet, TwoScales
from eibalm.edgenet.predict import load_edgenet, predict_edges
from eibalm.edgenet.settings import Architecture
from eibalm.learning.header import read_header
from eibalm.locations import shipped_weights
from eibalm.methods.priors import EdgePrior
from eibalm.methods.settings import method_from
from eibalm.metrics.ssim import ssim
from eibalm.plus import module
from eibalm.plus.render import load_plus, render

SHIPPED = shipped_weights("edgenet")


def test_the_label_is_the_signed_laplacian():
    image = photo()
    expected = laplace(image / 255, mode="nearest", axes=(0, 1))
    np.testing.assert_allclose(edge_label(image / 255), expected, atol=1e-12)
    np.testing.assert_allclose(edge_levels(image) / 255, expected, atol=1e-12)


@pytest.mark.parametrize(("width", "millions"), [(64, 4.35), (16, 0.27), (8, 0.07)])
def test_parameter_counts(width, millions):
    network = EdgeNet(Architecture(width=width, blocks=6, normalise=False))
    assert sum(weight.numel() for weight in network.parameters()) / 1e6 == pytest.approx(millions, abs=0.005)


def test_the_joined_convolution_is_the_two_side_by_side(monkeypatch):
    monkeypatch.setattr("eibalm.edgenet.network.WIDE_VECTORS", True)
    layer, x = TwoScales(4), torch.randn(2, 4, 9, 11)
    torch.testing.assert_close(layer(x), torch.cat([layer.fine(x), layer.coarse(x)], 1).relu())


def test_tiles_leave_no_seam():
    image = photo(203, 170) / np.float32(255)
    whole, tiled = (predict_edges(load_edgenet(SHIPPED), image, "float32", tile) for tile in (999, 48))
    np.testing.assert_allclose(tiled, whole, atol=1e-3)
    l, network = np.log(image.max(axis=2, keepdims=True)), load_plus(shipped_weights("plus"))
    whole, tiled = (render(network, image, l, True, "float32", tile) for tile in (999, 48))
    np.testing.assert_allclose(tiled, whole, atol=1e-5)


def test_the_training_loss_is_pyiqas_ssim():
    first, second = photo(40, 50, peak=200), photo(40, 50, peak=170)
    assert float(module.ssim(as_tensor(first), as_tensor(second))) == pytest.approx(ssim(first, second), abs=1e-4)


def test_an_edge_map_is_computed_once(tmp_path, monkeypatch):
    image = photo() / np.float32(255)
    first = EdgePrior(method_from("paper", {}), tmp_path)(image, None)
    monkeypatch.setattr("eibalm.edgenet.predict.predict_edges", None)
    np.testing.assert_array_equal(EdgePrior(method_from("swapped", {"alpha": 3}), tmp_path)(image, None), first)
    with pytest.raises(TypeError):
        EdgePrior(method_from("paper", {}), tmp_path)(image[::-1], None)


@pytest.mark.parametrize("kind", ["edgenet", "plus"])
def test_shipped_weights_are_small_and_trained_on_all_of_lol(kind):
    assert shipped_weights(kind).stat().st_size < 2_000_000
    assert read_header(shipped_weights(kind), kind)["training"]["data"] == "LOL our485, 485 images"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade eibalm"),
        ({"kind": "plus"}, "weights for plus"),
        ({"architecture": {"width": 5, "blocks": 3, "normalise": True}}, "shape"),
    ],
)
def test_other_weights_get_a_clear_message(tmp_path, change, message):
    header = {**read_header(SHIPPED, "edgenet"), **change}
    save_file(load_file(SHIPPED), tmp_path / "w.safetensors", {"eibalm": json.dumps(header)})
    with pytest.raises(ValueError, match=message):
        eibalm.enhance(photo(), weights=tmp_path / "w.safetensors")


def test_loading_weights_runs_no_code(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    (tmp_path / "w.pt").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(ValueError, match="not a safetensors file"):
        eibalm.enhance(photo(), weights=tmp_path / "w.pt")
    assert not (tmp_path / "ran").exists()

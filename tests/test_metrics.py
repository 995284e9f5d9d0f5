import hashlib
import json

import numpy as np
import pytest
from eibalm.metrics.tensors import as_tensor
from helpers import cli, photo, refusal, write_files, zipped
from scipy.ndimage import gaussian_filter
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import eibalm
from eibalm.metrics import fade, models, sseq
from eibalm.metrics.scorer import Scorer
from eibalm.metrics.shared import planes

Y, X, C = np.indices((192, 203, 3))
SYNTHETIC = (40 + ((C + 1) * X**2 + 3 * Y**2 + 7 * (C + 2) * X * Y) // 97 % 61 + (X + (C + 1) * Y) // 5).astype(
    np.uint8
)
ORIGINALS = {
    "fade": 0.50892088, "fade_unit": 1.96702765, "arism": 2.57044597, "arism_unit": 1.38790738,
    "arism_colour": 3.36079522, "arism_colour_unit": 1.29075386,
}  # fmt: skip


@pytest.mark.parametrize(("metric", "original"), ORIGINALS.items())
def test_the_synthetic_image_has_the_original_programs_values(metric, original):
    """FADE's model comes from a wheel, so this needs pip's index."""
    assert SYNTHETIC.sum() == 14_962_387
    assert eibalm.score(SYNTHETIC, metrics=[metric])[metric] == pytest.approx(original, abs=1e-6)


def test_the_synthetic_images_features_need_no_model():
    assert np.isnan(fade.features(planes(SYNTHETIC[:, :200], False), False)).any(axis=1).sum() == 1
    expected = [4.936710, -3.860340, 4.380937, -2.983955, 3.695117, 1.183713]
    expected += [4.254314, -2.136896, 3.824836, -1.715417, 1.641417, 1.496528]
    np.testing.assert_allclose(sseq.features(SYNTHETIC, False), expected, atol=1e-5)


def test_sseq_of_the_synthetic_image(real_data):
    scores = eibalm.score(SYNTHETIC, metrics=["sseq", "sseq_unit"])
    assert scores == pytest.approx({"sseq": 48.71573, "sseq_unit": 48.79136}, abs=1e-3)


def test_reference_metrics_against_other_libraries():
    import pyiqa

    image, reference = photo(40, 50, peak=100), photo(40, 50, peak=200)
    scores = eibalm.score(image, reference, ["psnr", "psnr_gt_mean", "ssim", "ssim_volume"])
    assert scores["psnr"] == pytest.approx(peak_signal_noise_ratio(reference, image), abs=1e-4)
    assert scores["psnr_gt_mean"] > 45
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2}
    assert scores["ssim"] == pytest.approx(structural_similarity(image, reference, **options), abs=1e-4)
    official = pyiqa.create_metric("ssimc", device="cpu")(as_tensor(image), as_tensor(reference))
    assert scores["ssim"] == pytest.approx(float(official), abs=1e-4)
    x, y = image / 255, reference / 255
    mx, my, xx, yy, xy = (gaussian_filter(v, 1.5, mode="nearest", radius=5) for v in (x, y, x * x, y * y, x * y))
    volume = (
        (2 * mx * my + 1e-4) * (2 * (xy - mx * my) + 9e-4) / (mx**2 + my**2 + 1e-4) / (xx + yy - mx**2 - my**2 + 9e-4)
    )
    assert scores["ssim_volume"] == pytest.approx(volume.mean())


@pytest.mark.parametrize("height", range(11, 23))
def test_ssim_counts_every_row_once_at_any_height(height):
    reference, noise = np.random.default_rng(height).integers(0, 128, (2, height, 13, 3), np.uint8)
    image = reference + (noise * np.linspace(0, 1, height)[:, None, None]).astype(np.uint8)
    expected = structural_similarity(
        image, reference, gaussian_weights=True, use_sample_covariance=False, channel_axis=2
    )
    assert eibalm.score(image, reference, ["ssim"])["ssim"] == pytest.approx(expected, abs=1e-4)


def test_small_and_flat_images_are_not_applicable_and_means_say_so(tmp_path, capsys):
    write_files(tmp_path, {"fine.png": photo(200, 200), "tiny.png": photo(5, 5), "black.png": photo(200, 200) * 0})
    cli("score", tmp_path, "--metrics", "niqe,fade,arism", "--json")
    output = json.loads(capsys.readouterr().out)
    black, fine, tiny = output["images"]
    assert tiny == {"name": "tiny", "niqe": None, "fade": None, "arism": None}
    assert (black["niqe"], black["fade"]) == (None, None)
    assert output["count"] == {"niqe": 1, "fade": 1, "arism": 2}
    assert output["mean"]["niqe"] == fine["niqe"] > 0
    assert {"name": "black", "metric": "niqe", "reason": "the image is too flat for NIQE"} in output["notes"]


def test_score_pairs_by_stem_and_names_what_does_not_pair(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(
        tmp_path, {"a/=1.png": photo(), "a/007.png": photo() + 1, "b/=1.bmp": photo() + 10, "b/007.tif": photo()}
    )
    command = ["score", "a", "--reference", "b", "--metrics", "psnr"]
    cli(*command, "--csv")
    rows = [line.split(",") for line in capsys.readouterr().out.splitlines()[1:]]
    assert {name: float(value) for name, value in rows} == pytest.approx({"007": 48.13, "'=1": 28.13}, abs=0.01)
    cli(*command)
    assert "images in mean" in capsys.readouterr().out
    assert "needs a reference" in refusal(capsys, "score", "a", "--metrics", "psnr")
    write_files(tmp_path, {"b/extra.png": photo()})
    assert "extra.png has no partner" in refusal(capsys, *command)
    write_files(tmp_path, {"a/extra.png": photo(9, 9)})
    assert "extra.png is 9×9" in refusal(capsys, *command)


def test_model_files_are_sought_in_order_and_checked(tmp_path, server, monkeypatch):
    checksum = hashlib.sha256(b"numbers").hexdigest()
    packaged = models.Packaged("carrier==1.0", "carrier/m.mat", checksum)
    monkeypatch.setitem(models.MODELS, "sseq", [models.ModelFile(f"{server.url}/m.mat", checksum, packaged)])
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    scores = Scorer(["sseq", "arism"], [])(SYNTHETIC)
    assert scores["sseq"].value is None
    assert "data/metric-models/sseq" in scores["sseq"].reason
    assert scores["arism"].value > 0

    server.files["/m.mat"] = b"numbers"
    write_files(tmp_path, {"first/sseq/m.mat": b"damaged", "second/sseq/m.mat": b"numbers"})
    assert models.model_files("sseq", [tmp_path / "first", tmp_path / "second"]) == [tmp_path / "second/sseq/m.mat"]
    (downloaded,) = models.model_files("sseq", [tmp_path / "first"])
    assert downloaded.read_bytes() == b"numbers"

    downloaded.unlink()
    server.requests.clear()
    metadata = {"METADATA": b"Metadata-Version: 2.1\nName: carrier\nVersion: 1.0\n", "WHEEL": b"Wheel-Version: 1.0\n"}
    wheel = {"carrier/m.mat": b"numbers"} | {f"carrier-1.0.dist-info/{name}": text for name, text in metadata.items()}
    write_files(tmp_path, {"carrier-1.0-py3-none-any.whl": zipped(wheel)})
    assert models.model_files("sseq", [])[0].read_bytes() == b"numbers"
    assert not server.requests

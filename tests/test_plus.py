"""plus is steady and keeps colours, lit areas and blacks; and its brackets are found and split rightly."""

from functools import partial

import numpy as np
import pytest
import torch
from bracket_files import bracket_files
from helpers import psnr, write_files
from safetensors.torch import load_file
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.color import rgb2xyz

import eibalm
from benchmarks.plus import black_level, detail_kept, largest_fall, largest_jump, plain_gain, saturation
from benchmarks.release import RELEASES, release_folder
from eibalm.datasets.brackets import clipped_share, find_brackets, split_by_look
from eibalm.datasets.layout import Sample
from eibalm.plus.darken import WELL_LIT_MEAN, in_less_light
from eibalm.plus.exposure import ExposureNet, features
from eibalm.plus.module import PlusLearner
from eibalm.plus.settings import PlusTraining
from eibalm.plus.tone import KNEE, OFFSET, eased
from eibalm.plus.view import view_of_samples

plus = partial(eibalm.enhance, method="plus")
SCENES = {scene.__name__: scene() for scene in (data.coffee, data.astronaut, data.chelsea, data.rocket)}
DARK = np.rint(SCENES["coffee"][:288:2, :400:2] * 0.15).astype(np.uint8)
LAMP = np.s_[190:310, 140:340]


def under_a_lamp():
    """A dark room, in which one patch of a gravel floor is well lit."""
    room = np.rint(SCENES["astronaut"][:320, :480] * 0.2).astype(np.uint8)
    gravel = data.gravel()[:120, :200, None] / 255
    room[LAMP] = np.rint(255 * np.clip(0.7 + (gravel - gravel.mean()) / 2, 0, 1))
    return room


def test_dark_photos_get_their_saturation_back():
    photos = [photo[::2, ::2] for photo in SCENES.values()]
    assert 0.9 <= np.mean([saturation(plus(in_less_light(p, 1 / 12))) / saturation(p) for p in photos]) <= 1.15


def test_a_lit_area_keeps_its_detail_thanks_to_the_solver():
    kept, without = (detail_kept(method, under_a_lamp()) for method in (plus, partial(plus, iterations=0)))
    assert kept >= 0.8 and without < kept - 0.1


def test_a_large_photo_keeps_as_much_detail_as_its_small_copy():
    large = under_a_lamp().repeat(3, 0).repeat(3, 1)
    assert detail_kept(partial(plus, denoise=False), large) == pytest.approx(detail_kept(plus, under_a_lamp()), abs=0.1)


def test_a_subject_before_a_bright_sky_is_lifted():
    backlit = np.rint(SCENES["astronaut"][::2, ::2] * 0.3).astype(np.uint8)
    backlit[:128] = np.linspace((170, 200, 240), (225, 232, 245), 128)[:, None]
    result = plus(backlit)
    assert result[140:].mean() > 1.5 * backlit[140:].mean() and clipped_share(result) < 0.02


def test_a_stop_less_halves_the_light_of_mid_tones_and_darkens_lit_areas():
    usual, darker = (rgb2xyz(plus(under_a_lamp(), brightness=stops))[..., 1] for stops in (0, -1))
    middle = (usual > 0.1) & (usual < 0.3)
    assert darker[middle].sum() / usual[middle].sum() == pytest.approx(0.5, rel=0.1)
    assert darker[LAMP].mean() < 0.7 * usual[LAMP].mean()


def test_a_stop_more_clips_far_less_than_a_gain_afterwards():
    afterwards = in_less_light(plus(under_a_lamp()), 2)
    assert clipped_share(plus(under_a_lamp(), brightness=1)) < clipped_share(afterwards) / 5


@pytest.mark.parametrize("white", [1.0, 1.3, 20.0])
def test_easing_keeps_the_order_and_takes_the_brightest_value_to_white(white):
    values = torch.linspace(0, white, 999)
    result = eased(values, torch.tensor(white))
    assert torch.equal(result[values <= KNEE], values[values <= KNEE])
    assert result.diff().min() > 0 and float(result[-1]) == pytest.approx(1)


def test_the_measures_of_colour_and_detail():
    assert saturation(np.uint8([[[200, 100, 50], [100, 100, 100]]])) == pytest.approx(150 / 300)
    assert detail_kept(lambda photo: photo // 2, under_a_lamp()) == pytest.approx(0.5, abs=0.01)
    assert detail_kept(lambda photo: gaussian_filter(photo, (9, 9, 0)), under_a_lamp()) < 0.3
    ratios = rgb2xyz(in_less_light(SCENES["chelsea"], 1 / 4)).mean() / rgb2xyz(SCENES["chelsea"]).mean()
    assert ratios == pytest.approx(1 / 4, rel=0.01)


def test_a_pan_hardly_moves_the_mean():
    assert largest_jump(plus, np.rint(SCENES["coffee"][40:328] * 0.15).astype(np.uint8)) <= 2.5


@pytest.mark.parametrize("scene", SCENES)
def test_a_brighter_exposure_is_not_much_darker(scene):
    assert largest_fall(plus, SCENES[scene]) <= 8


@pytest.mark.parametrize(("level", "width"), [(255, 12), (250, 31), (0, 20)])
def test_a_frame_does_not_change_the_exposure(level, width):
    framed = np.pad(DARK, [(width, width), (width, width), (0, 0)], constant_values=level)
    assert plus(framed)[width:-width, width:-width].mean() == pytest.approx(plus(DARK).mean(), abs=10)


@pytest.mark.parametrize("bits", [10, 12])
def test_a_few_bits_in_a_16_bit_file(bits):
    deep, twin = plus(DARK.astype(np.uint16) << bits - 8) / 257, plus(DARK)
    assert (deep.mean(), deep.std()) == pytest.approx((twin.mean(), twin.std()), rel=0.2)


def test_a_photo_of_a_few_levels_gets_the_same_light_in_any_depth():
    coarse = np.rint(DARK / 7).astype(np.uint8)
    assert plus(coarse.astype(np.uint16) * 257).mean() / 257 == pytest.approx(plus(coarse).mean(), abs=0.5)


def test_a_turned_photo_has_the_same_exposure():
    assert plus(np.rot90(DARK)).mean() == pytest.approx(plus(DARK).mean(), abs=1)


@pytest.mark.parametrize("scene", ["astronaut", "chelsea"])
def test_a_well_lit_photo_comes_back(scene):
    assert psnr(plus(SCENES[scene]), SCENES[scene]) > 38


def test_a_photo_a_little_under_the_trained_mean_is_lifted_no_further_than_that():
    assert SCENES["coffee"].mean() <= plus(SCENES["coffee"]).mean() <= 255 * WELL_LIT_MEAN


def test_other_solver_settings_than_the_trained_ones_get_a_note(capsys):
    plus(DARK, denoise=False, brightness=1)
    assert not capsys.readouterr().err
    plus(DARK, beta=3, edge="net")
    notes = capsys.readouterr().err
    assert "beta=3.0, but was trained with beta=1.0" in notes and "edge=net, but was trained with edge=none" in notes


def test_a_black_sky_stays_dark():
    night = np.rint(SCENES["coffee"][::2, ::2] * 0.6).astype(np.uint8)
    night[:110] = np.random.default_rng(0).integers(1, 6, night[:110].shape)
    assert plus(night)[:100].mean() < 20


def test_blacks_stay_black_and_highlights_are_not_burnt():
    well_lit = SCENES["astronaut"][::2, ::2]
    result = plus(np.rint(well_lit * 0.3).astype(np.uint8))
    assert black_level(result) <= black_level(well_lit) + 6
    assert clipped_share(result) < 0.02


def test_a_warm_light_stays_warm():
    red, green, blue = plus(np.rint(SCENES["chelsea"][::2, ::2] * [0.3, 0.18, 0.08]).astype(np.uint8)).mean((0, 1))
    assert red > 1.4 * green > 2.5 * blue


@pytest.mark.parametrize("seed", range(5))
def test_any_tone_gives_the_mean_that_was_asked_for_and_keeps_the_order_of_greys(seed):
    torch.manual_seed(seed)
    network = ExposureNet(4)
    torch.nn.init.normal_(network.shape[-1].bias[:-12], std=1)
    greys = (torch.linspace(0, 0.8, 400) ** 3).reshape(1, 1, 20, 20)
    view, l = view_of_samples(greys.expand(1, 3, 20, 20)), torch.log(greys + OFFSET)
    with torch.no_grad():
        layers = network(features(view), view, l, torch.tensor([[0.4]])).layers(view.pixels, l)
    assert float(view.mean(layers.picture())) == pytest.approx(0.4, abs=1e-3)
    assert layers.light().flatten().diff().min() > -1e-5
    assert layers.picture()[0, 0].flatten().diff().min() > -0.5 / 255  # the easing varies with the illumination


def test_the_default_dtype_of_torch_changes_nothing(release):
    choices = ["shipped", *(release_folder(name) / "src/eibalm/weights/plus.safetensors" for name in RELEASES.values())]
    usual = [plus(DARK, plus_weights=weights) for weights in choices]
    torch.set_default_dtype(torch.float64)
    try:
        for weights, expected in zip(choices, usual, strict=True):
            assert psnr(plus(DARK, plus_weights=weights), expected) > 70
    finally:
        torch.set_default_dtype(torch.float32)


def test_a_training_that_starts_from_older_weights_keeps_their_denoiser(release, capsys):
    older = release_folder(RELEASES[2]) / "src/eibalm/weights/plus.safetensors"
    learner = PlusLearner(PlusTraining(width=24, epochs=1, batches=1, batch_size=1, patch_size=16, learning_rate=1))
    learner.start_from(older)
    assert torch.equal(learner.network.denoiser[1].weight, load_file(older)["denoiser.1.weight"].float())
    assert "older design" in capsys.readouterr().err


def test_the_plain_gain_is_one_factor_in_linear_light():
    result = plain_gain(DARK)
    assert result.mean() / 255 == pytest.approx(0.43, abs=0.002)
    counted = (DARK > 5).all(axis=2) & (result < 255).all(axis=2)
    gains = rgb2xyz(result)[counted] / rgb2xyz(DARK)[counted]
    np.testing.assert_allclose(gains, gains.mean(), rtol=0.03)


def brackets_in(folder, files):
    write_files(folder, files)
    return find_brackets([Sample(path.stem, path) for path in folder.iterdir()])


def test_runs_of_frames_become_brackets_and_pairs(tmp_path):
    files = bracket_files(range(3))
    files["6.png"] = np.roll(files["6.png"], 2, axis=1)  # the camera moved
    brackets = brackets_in(tmp_path, files)
    assert [bracket.best.path.stem for bracket in brackets] == ["4", "9", "14"]
    assert [[pair.name for pair in bracket.pairs] for bracket in brackets] == [["1", "2"], ["7"], ["11", "12"]]


def test_a_view_that_recurs_stays_on_one_side_of_the_split(tmp_path):
    views = [*range(10), *range(10)]
    split = split_by_look(brackets_in(tmp_path, bracket_files(views)))
    training, validation, test = ({views[int(b.best.path.stem) // 5] for b in part} for part in split)
    assert [len(part) for part in split] == [14, 2, 4]
    assert (len(training), len(validation), len(test), len(training | validation | test)) == (7, 1, 2, 10)


def test_too_few_brackets_are_refused(tmp_path):
    with pytest.raises(ValueError, match="fewer than three scenes"):
        split_by_look(brackets_in(tmp_path, bracket_files(range(2))))

"""plus is steady: what a photographer would call the same photo gets the same exposure."""

from functools import partial

import numpy as np
import pytest
from helpers import psnr
from skimage import data

import eibalm
from benchmarks.plus import largest_fall, largest_jump

plus = partial(eibalm.enhance, method="plus")
SCENES = {scene.__name__: scene() for scene in (data.coffee, data.astronaut, data.chelsea, data.rocket)}
DARK = np.rint(SCENES["coffee"][:288:2, :400:2] * 0.15).astype(np.uint8)


def test_a_pan_hardly_moves_the_mean():
    assert largest_jump(plus, np.rint(SCENES["coffee"][40:328] * 0.15).astype(np.uint8)) <= 2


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


@pytest.mark.parametrize("scene", ["coffee", "astronaut", "chelsea"])
def test_a_well_lit_photo_comes_back(scene):
    assert psnr(plus(SCENES[scene]), SCENES[scene]) > 33


def test_other_solver_settings_than_the_trained_ones_get_a_note(capsys):
    plus(DARK, denoise=False, brightness=1)
    assert not capsys.readouterr().err
    plus(DARK, beta=3, edge="net")
    notes = capsys.readouterr().err
    assert "beta=3.0, but was trained with beta=1.0" in notes and "edge=net, but was trained with edge=none" in notes

import errno
import struct
import threading
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import cli, encoded, photo, psnr, refusal, write_files
from PIL import ExifTags, Image, ImageCms, ImageOps

import eibalm
from eibalm.photos.reading import read_photo
from eibalm.runtime.parallel import limited_to

pillow_heif.register_heif_opener()

FORMATS = {
    "jpg": "JPEG",
    "png": "PNG",
    "tif": "TIFF",
    "bmp": "BMP",
    "webp": "WEBP",
    "heic": "HEIF",
    "avif": "AVIF",
    "ppm": "PPM",
}
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def enhance(*arguments):
    cli("enhance", *arguments, "--out", "out", "--method", "gamma")


def written(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("extension", FORMATS)
def test_each_format_comes_back_whatever_its_extension(tmp_path, extension):
    content = encoded(photo(64, 64), f"x.{extension}")
    wrong = "png" if extension == "jpg" else "jpg"
    write_files(tmp_path / "in", {f"a.{extension.upper()}": content, f"b.{wrong}": content})
    enhance("in")
    assert written(tmp_path / "out") == [f"a.{extension.upper()}", f"b.{extension}"]
    expected = eibalm.enhance(np.asarray(Image.open(f"in/b.{wrong}")), "gamma")
    for path in (tmp_path / "out").iterdir():
        with Image.open(path) as result:
            assert result.format == FORMATS[extension]
            assert psnr(np.asarray(result), expected) > 28


@pytest.mark.parametrize("extension", ["png", "tif"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bits_stay_16_bits(tmp_path, extension, channels):
    image = np.random.default_rng(0).integers(0, 3000, (9, 11, channels), np.uint16).squeeze()
    if extension == "png":
        (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(image))
    else:
        layout = {"photometric": "rgb" if channels > 2 else "minisblack", "extrasamples": [2] * (1 - channels % 2)}
        tifffile.imwrite("a.tif", image, compression="lzw", byteorder=">", **layout)
    enhance(f"a.{extension}")
    np.testing.assert_array_equal(imagecodecs.imread(f"out/a.{extension}"), eibalm.enhance(image, "gamma"))


@pytest.mark.parametrize(
    ("mode", "extension", "result_mode"),
    [("L", "png", "L"), ("L", "jpg", "L"), ("L", "bmp", "L"), ("L", "tif", "L"), ("1", "png", "L"), ("P", "png", "RGB"),
     ("CMYK", "jpg", "RGB"), ("CMYK", "tif", "RGB"), ("LA", "png", "LA"), ("RGBA", "png", "RGBA"),
     ("RGBA", "tif", "RGBA"), ("RGBA", "webp", "RGBA"), ("RGBA", "heic", "RGBA")],
)  # fmt: skip
def test_colour_modes(mode, extension, result_mode):
    image = Image.fromarray(np.dstack([photo(64, 64), photo(64, 64, 1, 255)[..., 0]]))
    (image if "A" in mode else image.convert("RGB")).convert(mode).save(f"a.{extension}")
    enhance(f"a.{extension}")
    before, after = Image.open(f"a.{extension}"), Image.open(f"out/a.{extension}")
    assert after.mode == result_mode
    assert psnr(np.asarray(after), eibalm.enhance(np.asarray(before.convert(result_mode)), "gamma")) > 28
    if "A" in mode:
        np.testing.assert_array_equal(after.getchannel("A"), before.getchannel("A"))


@pytest.mark.parametrize("extension", ["jpg", "png", "tif", "webp", "heic", "avif"])
@pytest.mark.parametrize("orientation", [1, 3, 5, 6])
def test_upright_with_profile_and_exif_kept(extension, orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Make] = orientation, "Acme"
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: "2020:01:02 03:04:05"}
    Image.fromarray(photo(64, 80)).save(f"a.{extension}", exif=exif.tobytes(), icc_profile=PROFILE)
    enhance(f"a.{extension}")
    after = Image.open(f"out/a.{extension}")
    assert after.info["icc_profile"] == PROFILE
    assert after.getexif()[ExifTags.Base.Make] == "Acme"
    assert after.getexif().get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] == "2020:01:02 03:04:05"
    expected = eibalm.enhance(np.asarray(ImageOps.exif_transpose(Image.open(f"a.{extension}"))), "gamma")
    assert psnr(np.asarray(ImageOps.exif_transpose(after)), expected) > 28


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_deep_tiff_is_turned_as_pillow_turns_an_8_bit_one(tmp_path, orientation):
    for name, image in {"a.tif": photo(), "b.tif": photo().astype(np.uint16) * 257}.items():
        tifffile.imwrite(name, image, extratags=[(274, "H", 1, orientation)])
    np.testing.assert_array_equal(read_photo(tmp_path / "b.tif").pixels // 257, read_photo(tmp_path / "a.tif").pixels)


def test_every_name_is_written_and_clutter_is_skipped(tmp_path):
    names = ["a b.png", "été.png", "夜.png", "same.png", "same.jpg", "same-2.png", "deep/same.png", "v1.2.png"]
    clutter = [".DS_Store", "._same.png", "Thumbs.db", "notes.txt", "same.xmp", "__MACOSX/x.png"]
    write_files(tmp_path / "in", {name: photo(seed=n) for n, name in enumerate(names)} | dict.fromkeys(clutter, b"x"))
    enhance("in", "--format", "png")
    results = written(tmp_path / "out")
    assert set(results) == {*names, "same-3.png"} - {"same.jpg"}
    assert len({(tmp_path / "out" / name).read_bytes() for name in results}) == len(names)


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("kept", [0, 0.02, 0.6])
def test_a_bad_image_is_named_and_the_rest_are_done(tmp_path, capsys, extension, kept):
    content = encoded(photo(64, 64), f"x.{extension}")
    write_files(tmp_path / "in", {f"bad.{extension}": content[: int(kept * len(content))], "good.png": photo()})
    assert f"bad.{extension}" in refusal(capsys, "enhance", "in", "--out", "out", "--method", "gamma")
    assert written(tmp_path / "out") == ["good.png"]


def test_too_many_pixels_are_refused_from_the_header(tmp_path, capsys):
    content = bytearray(encoded(photo()))
    content[16:24] = struct.pack(">II", 20_000, 10_001)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    (tmp_path / "huge.png").write_bytes(content)
    assert "200 million" in refusal(capsys, "enhance", "huge.png", "--out", "out", "--method", "gamma")


def test_nothing_is_overwritten_unasked_and_an_input_never(tmp_path, capsys):
    write_files(tmp_path, {"in/a.png": photo(), "out/a.png": b"mine"})
    command = ["enhance", "in", "--method", "gamma", "--out"]
    assert "--overwrite" in refusal(capsys, *command, "out")
    assert (tmp_path / "out/a.png").read_bytes() == b"mine"
    (tmp_path / "link").symlink_to("in")
    for folder in ("in", "link"):
        assert "never overwritten" in refusal(capsys, *command, folder, "--overwrite")
    assert (tmp_path / "in/a.png").read_bytes() == encoded(photo())
    cli(*command, "out", "--overwrite")
    assert read_photo(tmp_path / "out/a.png").pixels.mean() > photo().mean()


def test_a_full_disk_leaves_the_old_result(tmp_path, capsys, monkeypatch):
    def half_written(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    write_files(tmp_path, {"a.png": photo(), "out/a.png": b"old"})
    monkeypatch.setattr("pathlib.Path.write_bytes", half_written)
    assert "disk is full" in refusal(capsys, "enhance", "a.png", "--out", "out", "--method", "gamma", "--overwrite")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [b"old"]


def test_layers_side_by_side_settings_and_edge_map(tmp_path, capsys):
    write_files(tmp_path, {"a.png": photo(), "black.png": photo() * 0, "small.png": photo(5, 5)})
    cli(
        "enhance",
        "a.png",
        "--out",
        "out",
        "--layers",
        "--side-by-side",
        "--edge-map",
        "black.png",
        "--set",
        "solver.alpha=3e1",
    )
    result = eibalm.enhance(photo(), edge="none", alpha=30)
    np.testing.assert_array_equal(Image.open("out/_extras/a.png.side-by-side.png"), np.hstack([photo(), result]))
    light, reflectance = (
        np.asarray(Image.open(f"out/_extras/a.png.{n}.png")) / 255 for n in ("illumination", "reflectance")
    )
    assert psnr(255 * light ** (1 / 2.2) * reflectance, result.max(axis=2)) > 38
    assert "5×5" in refusal(capsys, "enhance", "a.png", "--out", "other", "--edge-map", "small.png")


def test_a_photo_that_is_done_in_tiles_and_chunks_looks_like_its_thumbnail():
    small = Image.fromarray(photo(75, 100)).resize((600, 450), Image.Resampling.BICUBIC)
    large = eibalm.enhance(np.asarray(small.resize((1800, 1350), Image.Resampling.BICUBIC)))
    reduced = Image.fromarray(large).resize(small.size, Image.Resampling.BOX)
    assert psnr(np.asarray(reduced), eibalm.enhance(np.asarray(small))) > 25


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("extension", ["png", "webp", "tif"])
def test_as_stored_keeps_each_pixels_place_and_the_tag(tmp_path, extension, orientation):
    exif, name = Image.Exif(), f"a.{extension}"
    exif[ExifTags.Base.Orientation] = orientation
    stored = np.dstack([photo(), 1 + photo(seed=1)[..., 0]])
    Image.fromarray(stored).save(tmp_path / name, exif=exif, lossless=True)
    cli("enhance", tmp_path / name, "--out", tmp_path / "out", "--method", "gamma", "--as-stored")
    np.testing.assert_array_equal(imagecodecs.imread(tmp_path / "out" / name), eibalm.enhance(stored, "gamma"))
    assert read_photo(tmp_path / "out" / name).orientation == orientation


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.mp4", b"\0\0\0\x18ftypisom"), ("a.webm", b"\x1aE\xdf\xa3"), ("a.MTS", b"G")],
)
def test_a_video_is_named_with_the_cure(tmp_path, capsys, name, start):
    write_files(tmp_path, {f"in/{name}": start + bytes(99)})
    for path in (tmp_path / "in" / name, tmp_path / "in"):
        line = refusal(capsys, "enhance", path, "--out", tmp_path / "out", "--method", "gamma")
        assert "it is a video" in line
        assert "ffmpeg" in line
    write_files(tmp_path, {"in/b.png": photo()})
    cli("enhance", tmp_path / "in", "--out", tmp_path / "out", "--method", "gamma")
    assert "Left out, as videos" in capsys.readouterr().out


def test_as_stored_keeps_every_name_or_refuses(tmp_path, capsys):
    write_files(tmp_path, {"in/inside.jpg": encoded(photo()), "other/inside.jpg": photo()})
    enhance("in", "--as-stored")
    assert written(tmp_path / "out") == ["inside.jpg"]
    assert "both" in refusal(capsys, "enhance", "in", "other", "--out", "third", "--as-stored")


@pytest.mark.parametrize(
    ("names", "height", "together"), [("abcd", 24, True), ("abcd", 25, False), ("a", 24, False), ("aA", 24, False)]
)
def test_only_small_photos_of_distinct_names_are_done_side_by_side(tmp_path, monkeypatch, names, height, together):
    photos = {f"{name}.png": photo(height, 32, seed) for seed, name in enumerate(names)}
    write_files(tmp_path / "in", photos)
    on_main_thread = set()

    def watched(path):
        on_main_thread.add(threading.current_thread() is threading.main_thread())
        return read_photo(path)

    monkeypatch.setattr("eibalm.commands.enhance.read_photo", watched)
    monkeypatch.setattr("eibalm.commands.enhance.PIXELS_AT_ONCE", 2 * 24 * 32)
    with limited_to(2):
        enhance("in", "--as-stored")
    assert on_main_thread == {not together}
    for name, pixels in photos.items():
        assert np.array_equal(Image.open(f"out/{name}"), eibalm.enhance(pixels, "gamma"))

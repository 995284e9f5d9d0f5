"""TIFF, through tifffile. Pillow cuts deep samples to 8 bits, and scrambles some turned files."""

import io
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from eibalm.base.errors import UserError
from eibalm.photos.decoded import Decoded, pillow_samples
from eibalm.photos.exif import DESCRIPTIVE, IFD, TAG, descriptive_tags, loaded, turned_back
from eibalm.photos.levels import in_unit_range, to_type
from eibalm.photos.photo import Photo, check_size
from eibalm.photos.sniffing import RAW, REFUSALS

RAW_TAGS = (TAG.DNGVersion, TAG.CFARepeatPatternDim)
PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
XMP = 700


def read_tiff(path: Path) -> Decoded:
    with tifffile.TiffFile(path) as tiff:
        pages = [page.aspage() for page in tiff.pages[:8]]
        pages += [inner.aspage() for inner in pages[0].pages or []]
        if any(_is_raw(page) for page in pages):
            raise UserError(REFUSALS[RAW])
        whole = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
        page = whole[0]
        check_size(page.imagewidth, page.imagelength)
        xmp = page.tags.valueof(XMP)
        decoded = Decoded(np.empty(0), Image.Exif(), page.iccprofile, xmp.encode() if isinstance(xmp, str) else xmp)
        if len(whole) > 1:
            decoded.notes.append("only its first page was read")
        _read_tags(path, page, decoded)
        _read_samples(path, page, decoded)
        return decoded


def _is_raw(page: tifffile.TiffPage) -> bool:
    return page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW) or any(tag in page.tags for tag in RAW_TAGS)


def _read_tags(path: Path, page: tifffile.TiffPage, decoded: Decoded) -> None:
    # Pillow cannot follow a big-endian BigTIFF, or damaged directories.
    with suppress(Exception), path.open("rb") as file:
        stored = Image.Exif()
        stored.load_from_fp(file)
        decoded.exif.update(descriptive_tags(stored))
    if not decoded.exif:
        stored = Image.Exif()
        for tag in (page.tags[code] for code in DESCRIPTIVE if code in page.tags):
            stored[tag.code] = tag.value[0] / max(tag.value[1], 1) if isinstance(tag.value, tuple) else tag.value
        decoded.exif.update(descriptive_tags(stored))
        if IFD.Exif in page.tags or IFD.GPSInfo in page.tags:
            decoded.notes.append("its camera and GPS data could not be read, and were not kept")
    decoded.exif[TAG.Orientation] = int(page.tags.valueof(TAG.Orientation, 1))


def _read_samples(path: Path, page: tifffile.TiffPage, decoded: Decoded) -> None:
    if page.photometric not in PLAIN:  # a palette, CMYK, YCbCr or Lab
        if page.bitspersample > 8:
            raise UserError("a deep TIFF must be grey or RGB. Export it so.")
        # From memory, as Pillow maps a file on disk with the turned picture's size.
        with TiffImagePlugin.TiffImageFile(io.BytesIO(path.read_bytes())) as image:
            image.im = Image.new(image.mode, (page.imagewidth, page.imagelength)).im  # or Pillow's limit would apply
            decoded.samples, decoded.icc = pillow_samples(image, decoded.icc)
        decoded.samples = turned_back(decoded.samples, decoded.exif[TAG.Orientation])  # Pillow has turned it upright
        return
    samples = np.atleast_3d(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())
    if samples.dtype.kind == "f":
        if (clipped := in_unit_range(samples)) is None:
            raise UserError("its float samples are not all in [0, 1]. Export it as 16-bit.")
        samples = clipped.astype(np.float32)
    elif samples.dtype not in (bool, np.uint8, np.uint16):
        raise UserError("a deep TIFF must be unsigned 16-bit or float. Export it so.")
    elif page.bitspersample not in (8, 16):
        samples = to_type(
            samples / np.float32(2**page.bitspersample - 1), np.uint16 if page.bitspersample > 8 else np.uint8
        )
    colours, first_extra = 3 if page.photometric == PHOTOMETRIC.RGB else 1, page.extrasamples[:1]
    kept = colours if first_extra == (EXTRASAMPLE.UNSPECIFIED,) else colours + 1
    if samples.shape[2] > kept:
        decoded.notes.append("its extra channels, which are not alpha, were not kept")
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    decoded.samples, decoded.premultiplied = samples[..., :kept], first_extra == (EXTRASAMPLE.ASSOCALPHA,)


def encode_tiff(photo: Photo) -> bytes:
    buffer, samples = io.BytesIO(), photo.samples
    tifffile.imwrite(
        buffer,
        samples,
        photometric="rgb" if photo.pixels.ndim == 3 else "minisblack",
        planarconfig="contig" if samples.ndim == 3 else None,
        extrasamples=None if photo.alpha is None else ["unassalpha"],
        iccprofile=photo.icc,
        resolution=photo.dpi,
        extratags=[(XMP, "B", len(photo.xmp), photo.xmp, True)] if photo.xmp else [],
        rowsperstrip=len(samples),
        byteorder="<",
        metadata=None,
        software=False,
    )
    return _with_exif(buffer.getvalue(), photo.exif) if photo.exif else buffer.getvalue()


def _with_exif(tiff: bytes, exif: bytes) -> bytes:
    """tifffile cannot write EXIF directories, so Pillow writes a new first directory that has them."""
    stream = io.BytesIO(tiff)
    directory = TiffImagePlugin.ImageFileDirectory_v2(stream.read(8))
    stream.seek(directory.next)
    directory.load(stream)
    directory.update({**directory, **descriptive_tags(loaded(exif))})  # reading a loaded tag is what keeps it
    # Pillow counts the strip's offset from the end of the directory, so the pixels go there.
    pixels = tiff[directory[TiffImagePlugin.STRIPOFFSETS][0] :]
    directory[TiffImagePlugin.STRIPOFFSETS] = 0
    return b"II*\0" + struct.pack("<I", 8) + directory.tobytes(8) + pixels

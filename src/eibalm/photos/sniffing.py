"""What a file is, by its first bytes. Extensions are often wrong."""

import re
from pathlib import Path

from eibalm.photos.photo import EXTENSIONS, READABLE

RAW = "raw"
OTHER = "other"  # an image that is not read
VIDEO, NUMPY, ARRAYS = "video", "numpy", "arrays"
SAVE_AS_PNG = "whose channel order and range cannot be known. Save each image as an RGB PNG, from 0 to 255"
REFUSALS = {
    RAW: "it is a camera's RAW file. Develop it first, with darktable or the camera's program, to a 16-bit TIFF.",
    OTHER: f"its format is not read. Export it as {READABLE}.",
    VIDEO: "it is a video, and only still images are read. Save its frames in a folder first, "
    "as in `mkdir frames && ffmpeg -i VIDEO frames/%05d.png`, and give that folder.",
    NUMPY: f"it is a NumPy file, {SAVE_AS_PNG}: `PIL.Image.fromarray(rgb_uint8).save('1.png')`.",
    ARRAYS: f"it is a MATLAB, HDF5 or PyTorch file of arrays, {SAVE_AS_PNG}.",
}
SIGNATURES = {
    RAW: rb"II\*\0.{4}(CR|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|.{4}ftypcrx |II.{4}HEAPCCDR|FOVb|\0MRM",
    "jpeg": rb"\xff\xd8\xff",
    "png": rb"\x89PNG",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "webp": rb"RIFF.{4}WEBP",
    "avif": rb".{4}ftyp(.{4}){0,6}avi[fs]",
    "heic": rb".{4}ftyp(hei[cxms]|hev[cx]|mif1|msf1)",
    "gif": rb"GIF8[79]a",
    "ppm": rb"P[1-6]\s+(#|\d)",
    OTHER: rb"\xff\x0a|\0\0\0\x0c(JXL |jP  )|\xffO\xffQ|8BPS|v/1\x01|#\?R(ADIANCE|GBE)|qoif|SIMPLE  =|P[7Ff]\s",
    VIDEO: rb".{4}(ftyp(?!M4A)|moov|mdat)|RIFF.{4}AVI |\x1aE\xdf\xa3|FLV\x01|\0\0\x01[\xba\xb3]|YUV4MPEG2",
    NUMPY: rb"\x93NUMPY",
}
READ_SUFFIXES = {".gif", ".mpo", ".pbm", *(suffix for suffixes in EXTENSIONS.values() for suffix in suffixes)}
RAW_SUFFIXES = {
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"),
}
BY_SUFFIX = {
    OTHER: {".exr", ".hdr", ".ico", ".j2k", ".jp2", ".jxl", ".jxr", ".pcx", ".psd", ".svg", ".tga", ".xcf"},
    VIDEO: {".3gp", ".avi", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mpg", ".mts", ".mxf", ".ogv", ".webm", ".wmv"},
    NUMPY: {".npy", ".npz"},
    ARRAYS: {".h5", ".hdf5", ".mat", ".pt", ".pth"},
}


def sniff(path: Path) -> str | None:
    """A format, a key of REFUSALS, or None for anything else. Most RAW files are TIFFs, and are known when opened."""
    with path.open("rb") as file:
        start = file.read(64)
    found = next((kind for kind, signature in SIGNATURES.items() if re.match(signature, start, re.DOTALL)), None)
    if found in (None, "tiff") and path.suffix.lower() in RAW_SUFFIXES:
        return RAW
    return found or next((kind for kind, suffixes in BY_SUFFIX.items() if path.suffix.lower() in suffixes), None)

"""What a file is, by its first bytes. Extensions are often wrong."""

import re
from pathlib import Path

from eibalm.photos.photo import EXTENSIONS

RAW = "raw"
OTHER = "other"  # an image that is not read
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
}
READ_SUFFIXES = {".gif", ".mpo", ".pbm", *(suffix for suffixes in EXTENSIONS.values() for suffix in suffixes)}
RAW_SUFFIXES = {
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"),
}
OTHER_SUFFIXES = {".exr", ".hdr", ".ico", ".j2k", ".jp2", ".jxl", ".jxr", ".pcx", ".psd", ".svg", ".tga", ".xcf"}


def sniff(path: Path) -> str | None:
    """A format, RAW, OTHER, or None for what is no image. Most RAW files are TIFFs, and are known when opened."""
    with path.open("rb") as file:
        start = file.read(64)
    found = next((kind for kind, signature in SIGNATURES.items() if re.match(signature, start, re.DOTALL)), None)
    if found in (None, "tiff") and path.suffix.lower() in RAW_SUFFIXES:
        return RAW
    return OTHER if found is None and path.suffix.lower() in OTHER_SUFFIXES else found

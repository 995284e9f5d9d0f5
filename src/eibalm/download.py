"""Downloads with progress, retries and checksums. A file is in place whole, or not at all."""

import logging
import sys
import time
from pathlib import Path

from eibalm.errors import UserError, note
from eibalm.files import atomic, sha256
from eibalm.locations import offline

ATTEMPTS = 3
PAUSE = 2.0  # seconds before the second attempt; it doubles
TIMEOUT = 20


def download(url: str, target: Path, checksum: str | None = None) -> Path:
    """`target`, fetched unless it is already there with that sha256."""
    if target.is_file() and checksum in (None, sha256(target)):
        return target
    if offline():
        raise UserError("EIBALM_OFFLINE forbids the download")
    note(f"downloading {url}")
    with atomic(target) as partial:
        _with_retries(url, partial)
        with partial.open("rb") as file:
            if file.read(256).lstrip().lower().startswith((b"<!doctype html", b"<html")):
                raise UserError(f"{url} gave a web page (a sign-in or quota notice?) in place of the file")
        if checksum and sha256(partial) != checksum:
            raise UserError(f"{url} gave a file with the wrong sha256 checksum")
    return target


def _with_retries(url: str, path: Path) -> None:
    import gdown
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    for attempt in range(1, ATTEMPTS + 1):
        try:
            if url.startswith("https://drive.google.com/"):
                gdown.download(url, str(path), quiet=not sys.stderr.isatty(), use_cookies=False)
            else:
                pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=TIMEOUT)(url, str(path), None)
            return
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            cause, may_pass = f"answered HTTP {status}", status == 429 or status >= 500
        except requests.RequestException:
            cause, may_pass = "could not be reached, or cut the connection", True
        except gdown.exceptions.DownloadError:
            cause, may_pass = "refused to share the file", False
        if not may_pass or attempt == ATTEMPTS:
            raise UserError(f"{url} {cause}")
        time.sleep(PAUSE * 2 ** (attempt - 1))

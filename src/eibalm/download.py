"""Downloads with progress, retries and checksums. A file is in place whole, or not at all."""

import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, sha256
from eibalm.base.locations import offline

ATTEMPTS = 3
PAUSE = 2.0  # seconds before the second attempt; it doubles
TIMEOUT = 20


def download(
    url: str, target: Path, checksum: str | None = None, is_whole: Callable[[Path], bool] = Path.is_file
) -> Path:
    """`target`, fetched unless it is already there with that sha256.

    A server may state no length. With no checksum either, only `is_whole` can tell that the file was cut off.
    """
    if target.is_file() and checksum in (None, sha256(target)) and is_whole(target):
        return target
    if offline():
        raise UserError("EIBALM_OFFLINE forbids the download")
    note(f"downloading {url}")
    with atomic(target) as partial:
        _with_retries(url, partial, is_whole)
        if checksum and sha256(partial) != checksum:
            raise UserError(f"{url} gave a file with the wrong sha256 checksum")
    return target


def _is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(256).lstrip().lower().startswith((b"<!doctype html", b"<html"))


def _with_retries(url: str, path: Path, is_whole: Callable[[Path], bool]) -> None:
    import gdown
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    live = sys.stderr.isatty()
    for attempt in range(1, ATTEMPTS + 1):
        try:
            # Given an open file, gdown makes no .part file of its own.
            with path.open("wb") as file:
                if url.startswith("https://drive.google.com/"):
                    gdown.download(url, file, quiet=not live, use_cookies=False, timeout=TIMEOUT)
                else:
                    pooch.HTTPDownloader(progressbar=live, timeout=TIMEOUT)(url, file, None)
            if _is_web_page(path):
                raise UserError(f"{url} gave a web page (a sign-in or quota notice?) in place of the file")
            if is_whole(path):
                return
            cause, may_pass = "gave a file that is cut off or damaged", True
        except (requests.RequestException, gdown.exceptions.DownloadError) as error:
            cause, may_pass = _cause(error)
        if not may_pass or attempt == ATTEMPTS:
            raise UserError(f"{url} {cause}")
        time.sleep(PAUSE * 2 ** (attempt - 1))


def _cause(error: BaseException) -> tuple[str, bool]:
    """What went wrong, and whether it may pass."""
    import gdown
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return f"answered HTTP {status}", status == 429 or status >= 500
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"did not answer for {TIMEOUT} seconds", True
    if isinstance(error, requests.exceptions.SSLError):
        return "has a certificate that this machine does not trust", False
    if isinstance(error, gdown.exceptions.FileURLRetrievalError):
        said = " ".join(str(error).split()).removeprefix("Failed to retrieve file url: ").partition(". ")[0]
        # With no notice from Drive, a private file cannot be told from a passing fault of the server.
        return f"did not give the file ({said})", said.startswith("Cannot retrieve")
    return "could not be reached, or cut the connection", True

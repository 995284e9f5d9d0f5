"""Downloads that resume, with progress, retries and checksums. A file is in place whole, or not at all."""

import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock
from tqdm import tqdm

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, digest, read_json, sha256, write_json
from eibalm.base.locations import cache, offline

if TYPE_CHECKING:
    from requests import Response, Session

ATTEMPTS = 3  # in a row that get no further
PAUSE = 2.0  # seconds before the second attempt; it doubles
LONGEST_WAIT = 600  # seconds; a server that asks for more is left alone
TIMEOUT = 20
CHUNK = 8000  # bytes; a cut loses the one that it falls in
DRIVE = "https://drive.google.com/"


class _Passing(Exception):
    """A fault that another attempt may not meet."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def download(
    url: str, target: Path, checksum: str | None = None, is_whole: Callable[[Path], bool] = Path.is_file
) -> Path:
    """`target`, fetched unless it is already there with that sha256.

    A server may state no length. With no checksum either, only `is_whole` can tell that the file was cut off.
    """
    if target.is_file() and (not checksum or sha256(target) == checksum) and is_whole(target):
        return target
    if offline():
        raise UserError("EIBALM_OFFLINE forbids the download")
    note(f"downloading {url}")
    transfer = _Transfer(url, target.suffix)
    with FileLock(transfer.about.with_suffix(".lock")):
        try:
            transfer.with_retries(is_whole)
            if checksum and sha256(transfer.path) != checksum:
                transfer.forget()
                raise UserError(f"{url} gave a file with the wrong sha256 checksum")
            with atomic(target) as partial:
                shutil.move(transfer.path, partial)
        finally:
            if not (transfer.size and transfer.about.is_file() and read_json(transfer.about)["resumes"]):
                transfer.forget()
    return target


class _Transfer:
    """The bytes so far. They outlast the process, if their server can go on from them."""

    def __init__(self, url: str, suffix: str) -> None:
        self.url, self.about = url, cache() / "unfinished" / f"{digest([url])[:16]}.json"
        self.path = self.about.with_suffix(f".part{suffix}")
        self.path.parent.mkdir(parents=True, exist_ok=True)

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    def forget(self) -> None:
        self.path.unlink(missing_ok=True)
        self.about.unlink(missing_ok=True)

    def with_retries(self, is_whole: Callable[[Path], bool]) -> None:
        failures, furthest = 0, self.size
        while True:
            try:
                return self._attempt(is_whole)
            except _Passing as fault:
                failures, furthest = 1 if self.size > furthest else failures + 1, max(furthest, self.size)
                if fault.wait > LONGEST_WAIT:
                    raise UserError(f"{self.url} {fault}, and asks for {fault.wait / 60:.0f} minutes' rest") from None
                if failures == ATTEMPTS:
                    raise UserError(f"{self.url} {fault}") from None
                if fault.wait:
                    note(f"the server asks for {fault.wait:.0f} seconds' rest")
                time.sleep(max(fault.wait, PAUSE * 2 ** (failures - 1)))

    def _attempt(self, is_whole: Callable[[Path], bool]) -> None:
        import requests

        try:
            with requests.Session() as session:
                self._receive(session)
        except requests.exceptions.SSLError:
            raise UserError(f"{self.url} has a certificate that this machine does not trust") from None
        except requests.RequestException as error:
            if isinstance(error, requests.Timeout) or "timed out" in str(error):
                raise _Passing(f"did not answer for {TIMEOUT} seconds") from None
            raise _Passing("could not be reached, or cut the connection") from None
        if _is_web_page(self.path):
            self.forget()
            raise UserError(f"{self.url} gave a web page (a sign-in or quota notice?) in place of the file")
        if not is_whole(self.path):
            self.forget()
            raise _Passing("gave a file that is cut off or damaged")

    def _receive(self, session: "Session") -> None:
        session.headers["Accept-Encoding"] = "identity"  # so that a range counts the bytes on disk
        before = read_json(self.about) if self.size and self.about.is_file() else None
        if before:
            session.headers["Range"] = f"bytes={self.size}-"
            session.headers.update({"If-Range": before["version"]} if before["version"] else {})
        response = _from_drive(session, self.url) if self.url.startswith(DRIVE) else _get(session, self.url)
        goes_on, now = response.status_code in (206, 416), _described(response)
        starts_here = response.headers.get("Content-Range", "").startswith(f"bytes {self.size}-")
        same_file = before and now["version"] == before["version"] and before["length"] in (None, now["length"])
        if goes_on and not (starts_here and same_file):
            self.forget()
            raise _Passing("changed its file during the download")
        if not goes_on:
            self.forget()
        if response.headers.get("Content-Encoding", "identity") == "identity":
            write_json(self.about, now)
        bar = tqdm(total=now["length"], initial=self.size, unit="B", unit_scale=True, disable=not sys.stderr.isatty())
        with bar, self.path.open("ab") as file:
            for chunk in response.iter_content(CHUNK):
                bar.update(file.write(chunk))
        if goes_on and self.size < (now["length"] or 0):
            raise _Passing("gave only a part of the file")


def _described(response: "Response") -> dict:
    headers, partial = response.headers, response.status_code == 206
    length = headers.get("Content-Range", "").rpartition("/")[2] if partial else headers.get("Content-Length", "")
    tag = headers.get("ETag", "")
    return {
        "length": int(length) if length.isdecimal() else None,
        "version": tag if tag and not tag.startswith("W/") else headers.get("Last-Modified"),
        "resumes": partial or headers.get("Accept-Ranges") == "bytes",
    }


def _get(session: "Session", url: str) -> "Response":
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    response = session.get(url, stream=True, timeout=TIMEOUT)
    status, wait = response.status_code, 0.0
    with suppress(InvalidHeader):
        wait = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    if status == 429 or status >= 500 or (status >= 400 and wait):
        raise _Passing(f"answered HTTP {status}", wait)
    if status >= 400 and status != 416:
        raise UserError(f"{url} answered HTTP {status}")
    return response


def _from_drive(session: "Session", url: str) -> "Response":
    """gdown finds the file behind Drive's pages. Its own transfer would not show us a Retry-After."""
    from gdown.download import get_url_from_gdrive_confirmation
    from gdown.exceptions import FileURLRetrievalError
    from gdown.parse_url import parse_url

    file = parse_url(url)[0]
    response = _get(session, f"{DRIVE}uc?id={file}" if file else url)
    if "Content-Disposition" in response.headers or response.status_code in (206, 416):
        return response
    try:
        return _get(session, get_url_from_gdrive_confirmation(response.text))
    except FileURLRetrievalError as error:
        raise UserError(f"{url} did not give the file ({str(error).partition('. ')[0]})") from None


def _is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(256).lstrip().lower().startswith((b"<!doctype html", b"<html"))

import hashlib
import tarfile

import pytest
from helpers import encoded, photo, write_files, zipped

from eibalm.datasets.catalogue import Dataset
from eibalm.datasets.sources import Absent, obtain
from eibalm.errors import UserError
from eibalm.locations import cache

PAIRS = {
    "Set/Low/1.PNG": photo(),
    "Set/GT/1.jpg": photo(peak=200),
    "__MACOSX/Set/Low/._1.PNG": b"x",
    "Set/.DS_Store": b"x",
}
ARCHIVE = zipped(PAIRS)


def mine(url=None, sha256=None, **keys):
    source = {"url": url, "sha256": sha256} if url else None
    return Dataset(title="Mine", paired=True, folders=["mine"], source=source, **keys)


@pytest.mark.parametrize("form", ["MINE", "mine.ZIP", "mine.tar.gz", "downloads/Mine.zip"])
def test_a_folder_or_an_archive_is_imported(tmp_path, form):
    write_files(tmp_path / "source", PAIRS)
    write_files(tmp_path / "data" / form, PAIRS) if form == "MINE" else write_files(tmp_path / "data", {form: ARCHIVE})
    if form.endswith("gz"):
        with tarfile.open(tmp_path / "data" / form, "w:gz") as tar:
            tar.add(tmp_path / "source", "nested")
    (sample,) = obtain(mine(), [tmp_path / "data"])
    assert (sample.name, sample.low.name, sample.high.name) == ("1", "1.PNG", "1.jpg")


def test_the_config_names_unusual_folders(tmp_path):
    write_files(tmp_path, {"mine/night/a.png": photo(), "mine/day/a.png": photo()})
    with pytest.raises(UserError, match="keys low and high"):
        obtain(mine(), [tmp_path])
    assert obtain(mine(low="night", high="day"), [tmp_path])[0].high.parent.name == "day"


@pytest.mark.parametrize("name", ["../../../escaped.png", "{root}/escaped.png", "..\\..\\..\\escaped.png"])
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write_files(tmp_path, {"data/mine.zip": zipped({**PAIRS, name.format(root=tmp_path): encoded(photo())})})
    with pytest.raises(UserError, match="outside its folder"):
        obtain(mine(), [tmp_path / "data"])
    assert not list(tmp_path.rglob("*.png"))


def test_a_cut_off_archive_is_named(tmp_path):
    write_files(tmp_path, {"mine.zip": ARCHIVE[:500]})
    with pytest.raises(UserError, match=r"mine\.zip is cut off"):
        obtain(mine(), [tmp_path])


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_a_passing_fault_is_retried(server, fault):
    server.files["/set.zip"], server.faults = ARCHIVE, [fault, fault]
    dataset = mine(f"{server.url}/set.zip", hashlib.sha256(ARCHIVE).hexdigest())
    assert len(obtain(dataset, [])) == len(obtain(dataset, [])) == 1
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("faults", "content", "checksum", "message"),
    [
        ([404], ARCHIVE, None, "HTTP 404"),
        ([429] * 3, ARCHIVE, None, "HTTP 429"),
        (["cut"] * 3, ARCHIVE, None, "cut the connection"),
        ([], ARCHIVE, "0" * 64, "wrong sha256"),
        (["html"], ARCHIVE, None, "web page"),
        ([], b"not a zip", None, "sound zip"),
    ],
    ids=["404", "429", "cut", "checksum", "html", "garbage"],
)
def test_a_failed_download_says_why_and_leaves_nothing(server, faults, content, checksum, message):
    server.files["/set.zip"], server.faults = content, faults
    with pytest.raises(Absent, match=f"{message}.*data/mine"):
        obtain(mine(f"{server.url}/set.zip", checksum), [])
    assert not [path for path in cache().rglob("*") if path.is_file() and path.suffix != ".lock"]


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("EIBALM_OFFLINE", "1")
    with pytest.raises(Absent, match="EIBALM_OFFLINE"):
        obtain(mine(f"{server.url}/set.zip"), [])
    assert not server.requests


def test_google_drive_goes_through_gdown(server, monkeypatch, tmp_path):
    monkeypatch.setattr("gdown.download", lambda url, output, **options: write_files(tmp_path, {output: ARCHIVE}))
    assert len(obtain(mine("https://drive.google.com/uc?id=example"), [])) == 1

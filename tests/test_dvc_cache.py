"""No edit in the workspace reaches DVC's cache, and a cache that is already wrong is noticed."""

import hashlib
from pathlib import Path

import pytest
from helpers import QUICK, add_set, dvc, edit_params, encoded, overwrite, pair_files, photo, write_files

from eibalm.storage.dvc_cache import mend_cache

PICTURE = Path("work/demo/data/mine/low/a.png")


def wrong_entries(cache):
    entries = list(cache.glob("files/md5/*/*"))
    assert entries
    return [path for path in entries if hashlib.md5(path.read_bytes()).hexdigest() != path.parent.name + path.stem]


@pytest.mark.parametrize("cache", [Path(".dvc/cache"), Path("../lab-cache")], ids=["own", "elsewhere"])
def test_hard_links_end_and_what_they_damaged_is_made_again(project, cache, capsys):
    write_files(project / "data", pair_files("ab", "mine/"))
    add_set("mine")
    edit_params({**QUICK, "datasets": ["mine"]})
    dvc("cache", "dir", str(cache.resolve()))
    dvc("config", "cache.type", "hardlink,copy")
    dvc("repro", "fetch@mine")
    assert "run `dvc repro` once more" in capsys.readouterr().err
    right = PICTURE.read_bytes()
    overwrite(PICTURE, encoded(photo(seed=9)))
    assert len(wrong_entries(cache)) == 1

    assert dvc("repro", "fetch@mine") == ["locate", "fetch@mine"]
    assert "deleted 1 of the files in DVC's cache" in capsys.readouterr().err
    assert PICTURE.read_bytes() == right
    outputs = [path.stat() for path in Path("work/demo").rglob("*") if path.is_file()]
    assert all(about.st_nlink == 1 and about.st_mode & 0o200 for about in outputs)

    overwrite(PICTURE, encoded(photo(seed=9)))
    assert not wrong_entries(cache)
    dvc("checkout", "--force", "fetch@mine")
    assert PICTURE.read_bytes() == right


def test_what_was_checked_out_from_a_wrong_cache_is_made_again(project):
    write_files(project / "data", pair_files("ab", "mine/"))
    add_set("mine")
    edit_params({**QUICK, "datasets": ["mine"], "label.dataset": "mine"})
    stages, copies = ("fetch_training", "fetch@mine"), (PICTURE, Path("work/demo/data/training/low/a.png"))
    dvc("repro", *stages)
    right = PICTURE.read_bytes()
    name = hashlib.md5(right).hexdigest()
    overwrite(Path(".dvc/cache/files/md5", name[:2], name[2:]), encoded(photo(seed=9)))
    for copy in copies:
        copy.unlink()
    dvc("checkout", *stages)
    assert PICTURE.read_bytes() != right
    dvc("repro", *stages)
    assert [copy.read_bytes() for copy in copies] == [right, right]


def test_a_wrong_entry_that_arrives_after_a_check_is_found_by_the_next(project):
    mend_cache(project)
    right = hashlib.md5(b"right").hexdigest()
    names = [f".dvc/cache/files/md5/{name}" for name in (f"{right[:2]}/{right[2:]}", f"00/{'0' * 30}", "00/notes")]
    write_files(project, dict.fromkeys(names, b"right"))
    mend_cache(project)
    assert [Path(name).exists() for name in names] == [True, False, True]

"""A project's MLflow store, wherever the project lies or goes."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from eibalm.base.errors import UserError
from eibalm.tracking import moved
from eibalm.tracking.connection import connect, tracking_uri
from eibalm.tracking.models import log_weights
from eibalm.tracking.runs import tracked

WEIGHTS = b"weights" * 100


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A project with one run, whose model is registered."""
    folder = tmp_path_factory.mktemp("moving") / "a%20b what?#"
    folder.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        (weights := Path("weights")).write_bytes(WEIGHTS)
        with tracked("training", {}, {}, "") as run:
            log_weights(run, "edgenet", weights)
        (model,) = run.client.search_logged_models([connect(tracking_uri())[1]])
        run.client.create_registered_model("edges")
        run.client.create_model_version("edges", model.artifact_location)
    return folder


@pytest.fixture
def copy(original, tmp_path, monkeypatch):
    """Its database alone, in a new working folder."""
    (folder := tmp_path / "100%41?").mkdir()
    shutil.copyfile(original / "mlflow.db", folder / "mlflow.db")
    monkeypatch.chdir(folder)
    return folder


def backups():
    return len(list(Path().glob("mlflow.db.backup-*")))


def assert_all_is_here(scratch):
    connect.cache_clear()
    client, experiment = connect(tracking_uri())
    (run,) = client.search_runs([experiment])
    for address in (run.info.artifact_uri, client.get_model_version_download_uri("edges", "1")):
        assert address.startswith(Path.cwd().as_uri())
    assert [path.read_bytes() for path in Path("mlruns").rglob("*.safetensors")] == [WEIGHTS] * 2
    assert Path(client.download_artifacts(run.info.run_id, "weights.safetensors", scratch)).read_bytes() == WEIGHTS


def test_a_project_with_any_name_keeps_its_files_inside(original):
    assert list(original.parent.iterdir()) == [original]
    assert len(list(original.glob("mlruns/**/*.safetensors"))) == 2


def test_a_full_disk_leaves_nothing_half_done(copy, monkeypatch, tmp_path):
    def fill_the_disk(source, target):
        Path(target).write_bytes(b"weig")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(shutil, "copyfile", fill_the_disk)
        connect(tracking_uri())
    assert not [path for path in Path("mlruns").rglob("*") if path.is_file()]
    with monkeypatch.context() as patch, pytest.raises(UserError, match="Free some space"):
        patch.setattr(moved, "_registry_changes", lambda *arguments: [moved.Change("no_such_table", "x", "", "")])
        connect(tracking_uri())
    assert backups() == 0
    next(Path("mlruns").rglob("*.safetensors")).write_bytes(b"weig")  # as an earlier release left it
    assert_all_is_here(tmp_path)
    assert backups() == 1


def test_a_copy_needs_no_access_to_its_original(original, copy, monkeypatch, tmp_path, capsys):
    shutil.copytree(original / "mlruns", "mlruns")

    def scandir(path, plain=os.scandir):  # the tests may run as root, whom no mode stops
        if Path(path).is_relative_to(original):
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return plain(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        for _ in range(2):
            moved.follow_move(copy / "mlflow.db", "eibalm")
        assert backups() == 1 and "warning" not in capsys.readouterr().err
        moved.follow_move(shutil.copyfile(original / "mlflow.db", tmp_path / "mlflow.db"), "eibalm")
        assert "2 of the runs and models may lack their files" in capsys.readouterr().err
    assert_all_is_here(tmp_path)


def test_a_registered_model_that_an_earlier_move_left_behind_follows(copy, tmp_path):
    connect(tracking_uri())
    with closing(sqlite3.connect("mlflow.db")) as store, store:
        store.execute("UPDATE model_versions SET storage_location = replace(source, ?, 'file:///old')", [copy.as_uri()])
    assert_all_is_here(tmp_path)


def test_runs_that_an_earlier_release_kept_outside_the_project_come_home(copy, tmp_path):
    Path("mlflow.db").rename(tmp_path / "100%41")
    assert_all_is_here(tmp_path)

"""Real `dvc` runs of a small study: outside changes, experiments in a copy, and a remote."""

import shutil
from pathlib import Path

import pytest
from helpers import (
    QUICK,
    add_set,
    dvc,
    edit_params,
    encoded,
    mlflow_runs,
    overwrite,
    pair_files,
    photo,
    shell,
    stage,
    write_files,
)

from eibalm.base.errors import UserError
from eibalm.base.files import sha256
from eibalm.base.locations import shipped_weights
from eibalm.runs.frames import read_scores

pytestmark = pytest.mark.slow
SMALL = {**QUICK, "datasets": ["mine"], "edge": "none", "evaluate.metrics": ["psnr"]}


def images(project=Path()):
    return sorted(set(read_scores(project / "reports/demo/results.csv").image))


def commit():
    shell("git", "add", "--all")
    shell("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--quiet", "-m", "Study")


def test_a_study_follows_its_inputs_and_can_be_shared(project, tmp_path, monkeypatch):
    write_files(tmp_path, pair_files("a", "disk/") | pair_files("xy", "other/mine/"))
    write_files(tmp_path / "other", {f"peers/theirs/mine/{name}.png": photo() for name in "xy"})
    (project / "data/mine").symlink_to(tmp_path / "disk")
    add_set("mine")
    weights = shutil.copyfile(shipped_weights("edgenet"), tmp_path / "edges.safetensors")
    edit_params({**SMALL, "train.weights": str(weights)})
    dvc("repro")
    assert images() == ["a"]

    write_files(tmp_path, pair_files("ab", "disk/"))
    weights.write_bytes(weights.read_bytes()[:-2] + b"\0\0")
    dvc("repro")
    assert images() == ["a", "b"]
    assert sha256(project / "work/demo/edgenet/weights.safetensors") == sha256(weights)
    assert (tmp_path / "disk/low/a.png").stat().st_nlink == 1

    for key, value in (("user.name", "Test"), ("user.email", "test@example.org")):
        shell("git", "config", key, value)
    commit()
    shell("dvc", "exp", "run", "--temp", "-S", "solver.alpha=7")
    client, runs = mlflow_runs()
    (run,) = [run for run in runs if run.data.params.get("solver.alpha") == "7.0"]
    assert run.data.metrics["images"] == 2
    assert client.list_artifacts(run.info.run_id) and run.data.tags["mlflow.source.git.commit"]

    monkeypatch.setenv("EIBALM_DATA", str(tmp_path / "other"))
    dvc("repro")
    monkeypatch.delenv("EIBALM_DATA")
    assert dvc("repro") == ["locate"]  # it is remembered
    assert images() == ["x", "y"]

    dvc("remote", "add", "--default", "lab", str(tmp_path / "remote"))
    commit()
    dvc("push")
    shell("git", "clone", "--quiet", str(project), str(tmp_path / "clone"))
    monkeypatch.chdir(tmp_path / "clone")
    dvc("pull")
    assert not [name for name in dvc("repro") if not name.startswith(("locate", "fetch"))]
    assert Path("reports/demo/results.csv").read_text() == (project / "reports/demo/results.csv").read_text()
    assert Path("work/demo/peers/mine/theirs/x.png").is_file()

    edit_params({"fetch.limit": 1})
    dvc("repro")
    assert images() == ["x"]
    edit_params({"fetch.limit": None})
    for picture in (Path("work/demo/data/mine/low/y.png"), Path("work/demo/peers/mine/theirs/y.png")):
        overwrite(picture, encoded(photo(seed=9)))
        with pytest.raises(UserError, match=f"{picture} is not as it was fetched.*`dvc pull --force`"):
            stage("fetch", "mine")
        dvc("pull", "--force")
    dvc("repro")
    assert Path("reports/demo/results.csv").read_text() == (project / "reports/demo/results.csv").read_text()

"""Real `dvc` runs of a small study: outside changes, experiments in a copy, a remote, and an older project."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import (
    QUICK,
    add_set,
    cli,
    edit_params,
    environment,
    mlflow_runs,
    pair_files,
    photo,
    shell,
    stages_run,
    write_files,
)

import eibalm
from eibalm.files import read_yaml, sha256
from eibalm.locations import PACKAGE, shipped_weights, template
from eibalm.parallel import limited_to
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
    shell("dvc", "repro")
    assert images() == ["a"]

    write_files(tmp_path, pair_files("ab", "disk/"))
    weights.write_bytes(weights.read_bytes()[:-2] + b"\0\0")
    shell("dvc", "repro")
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

    shell("dvc", "repro", env={**environment(), "EIBALM_DATA": str(tmp_path / "other")})
    assert images() == ["x", "y"]

    shell("dvc", "remote", "add", "--default", "lab", str(tmp_path / "remote"))
    commit()
    shell("dvc", "push")
    shell("git", "clone", "--quiet", str(project), str(tmp_path / "clone"))
    monkeypatch.chdir(tmp_path / "clone")
    shell("dvc", "pull")
    assert not [name for name in stages_run(shell("dvc", "repro")) if not name.startswith(("locate", "fetch"))]
    assert Path("reports/demo/results.csv").read_text() == (project / "reports/demo/results.csv").read_text()
    assert Path("work/demo/peers/mine/theirs/x.png").is_file()


def test_the_releases_project_runs_is_told_to_upgrade_and_can(release, tmp_path, monkeypatch):
    old = {**environment(), "PYTHONPATH": str(release / "src")}
    program = [sys.executable, "-c", "from eibalm.cli import main; main()"]
    shell(*program, "init", "first", env=old, cwd=tmp_path)
    monkeypatch.chdir(tmp_path / "first")
    write_files(Path("data"), pair_files("ab", "mine/"))
    add_set("mine")
    weights = shutil.copyfile(release / "src/eibalm/weights/edgenet.safetensors", tmp_path / "edges.safetensors")
    edit_params({**SMALL, "solver.alpha": 33, "train.weights": str(weights)})
    shell(*program, "run", "solver=clahe", env=old)

    # The user upgrades the package, and moves the project.
    monkeypatch.chdir(Path.cwd().rename(tmp_path / "moved"))
    package = shutil.copytree(PACKAGE, tmp_path / "code/eibalm")
    Path("src/eibalm").unlink()
    Path("src/eibalm").symlink_to(package)
    new = {**environment(), "PYTHONPATH": str(package.parent)}
    assert "eibalm init . --upgrade" in shell("dvc", "repro", env=new)
    results = Path("reports/demo/results.csv").read_text()
    client, runs = mlflow_runs()
    assert len(list(Path().glob("mlflow.db.backup-*"))) == 1
    assert Path(client.download_artifacts(runs[-1].info.run_id, "before_edge_after/a.png", str(tmp_path))).is_file()
    with (package / "store.py").open("a") as module:
        module.write("# an edit of a module that the old lists do not know\n")
    assert "eibalm init . --upgrade" in shell("dvc", "repro", env=new)

    shutil.rmtree(package)
    before = Path("params.yaml").read_text()
    cli("init", ".", "--upgrade")
    assert Path("src/eibalm").resolve() == PACKAGE
    assert next(Path().glob("backup-*/params.yaml")).read_text() == before
    assert read_yaml(Path("params.yaml"))["solver"].items() >= {"alpha": 33, "borders": "neumann"}.items()
    for name in (
        "dvc.yaml",
        "conf/profile/cpu.yaml",
        "conf/profile/paper.yaml",
        "conf/solver/plus.yaml",
        ".dvc/config",
    ):
        assert Path(name).read_text() == (template() / name).read_text()
    assert read_yaml(Path("conf/datasets.yaml")) == {
        **read_yaml(template() / "conf/datasets.yaml"),
        "mine": {"paired": True},
    }
    assert "--upgrade" not in shell("dvc", "repro")
    assert Path("reports/demo/results.csv").read_text() == results


def test_an_upgrade_keeps_own_stages_and_remotes_and_changes_nothing_twice(project, capsys):
    pipeline = read_yaml(Path("dvc.yaml"))
    pipeline["stages"] = {"mine": {"cmd": "true"}}
    Path("dvc.yaml").write_text(yaml.safe_dump(pipeline))
    Path(".dvc/config").write_text("[core]\n    remote = lab\n['remote \"lab\"']\n    url = /lab\n")
    cli("init", ".", "--upgrade")
    assert {"mine", "report"} <= set(read_yaml(Path("dvc.yaml"))["stages"])
    assert re.search(r"url = /lab.*hardlink", Path(".dvc/config").read_text(), re.S)
    cli("init", ".", "--upgrade")
    assert capsys.readouterr().out.endswith("is up to date.\n")


def test_the_releases_presets_and_weights_give_its_pixels(release, tmp_path):
    np.save(tmp_path / "photo.npy", image := photo(75, 101))
    methods = ["paper", "paper_anis", "swapped", "plus", "gamma", "clahe"]
    script = f"import numpy as n, eibalm; n.save('old', [eibalm.enhance(n.load('photo.npy'), m) for m in {methods}])"
    shell("python", "-c", script, env={**environment(), "PYTHONPATH": str(release / "src")}, cwd=tmp_path)
    folder = release / "src/eibalm/weights"
    named = {"weights": folder / "edgenet.safetensors", "plus_weights": folder / "plus.safetensors"}
    with limited_to(1):
        np.testing.assert_array_equal(
            [eibalm.enhance(image, m, **named) for m in methods], np.load(tmp_path / "old.npy")
        )

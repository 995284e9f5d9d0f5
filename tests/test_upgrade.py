"""`eibalm init`, and what the earlier releases made with it."""

import errno
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from empty_mlflow import lay_out_mlflow
from helpers import (
    QUICK,
    add_set,
    cli,
    dvc,
    edit_params,
    encoded,
    environment,
    mlflow_runs,
    overwrite,
    pair_files,
    photo,
    refusal,
    shell,
    write_files,
)

import eibalm
from benchmarks.release import EIBALM
from eibalm.base.files import read_yaml
from eibalm.base.locations import PACKAGE, template
from eibalm.commands.upgrade import keep_base, template_files
from eibalm.legacy.layouts import BASE, FIRST_LAYOUT, layout
from eibalm.legacy.projects import prepare
from eibalm.runtime.parallel import limited_to

SMALL = {**QUICK, "datasets": ["mine"], "edge": "none", "evaluate.metrics": ["psnr"]}
RESULTS = Path("reports/demo/results.csv")


@pytest.fixture
def old(each_release, tmp_path, monkeypatch):
    """The working folder is a project from a release's `init`. Returns the variables that run that release."""
    env = {**environment(), "PYTHONPATH": str(each_release / "src")}
    shell(*EIBALM, "init", "study", env=env, cwd=tmp_path)
    monkeypatch.chdir(tmp_path / "study")
    return env


@pytest.mark.slow
def test_a_releases_project_runs_with_its_store_and_runs_and_upgrades(each_release, old, tmp_path, monkeypatch, capsys):
    write_files(Path("data"), pair_files("ab", "mine/"))
    add_set("mine")
    weights = shutil.copyfile(each_release / "src/eibalm/weights/edgenet.safetensors", tmp_path / "edges.safetensors")
    edit_params({**SMALL, "solver.alpha": 33, "train.weights": str(weights)})
    lay_out_mlflow()
    shell(*EIBALM, "run", "solver=clahe", env=old)
    shell("dvc", "repro", "fetch@mine", env=old)
    picture = Path("work/demo/data/mine/low/a.png")
    overwrite(picture, encoded(photo(seed=9)))  # through the second release's hard link, into DVC's cache

    # The user upgrades the package, and moves the project.
    monkeypatch.chdir(Path.cwd().rename(tmp_path / "moved"))
    package = shutil.copytree(PACKAGE, tmp_path / "code/eibalm", ignore=shutil.ignore_patterns("__pycache__"))
    Path("src/eibalm").unlink()
    Path("src/eibalm").symlink_to(package)
    monkeypatch.setattr("eibalm.legacy.projects.PACKAGE", package)
    dvc("repro")
    assert "eibalm init . --upgrade" in capsys.readouterr().err
    results = RESULTS.read_text()
    client, runs = mlflow_runs()
    assert len(list(Path().glob("mlflow.db.backup-*"))) == 1
    artifacts = Path(client.download_artifacts(runs[-1].info.run_id, "", str(tmp_path)))
    assert [*artifacts.glob("before_edge_after/a.png"), *artifacts.glob("before_edge_after-a.png")]
    if layout() == FIRST_LAYOUT:
        with (package / "storage" / "store.py").open("a") as module:
            module.write("# an edit of a module that the old lists do not know\n")
        dvc("repro", "fetch_models")
        assert "eibalm init . --upgrade" in capsys.readouterr().err

    shutil.rmtree(package)
    before = Path("dvc.yaml").read_text()
    cli("init", ".", "--upgrade")
    assert Path("src/eibalm").resolve() == PACKAGE
    assert next(Path().glob("backup-*/dvc.yaml")).read_text() == before
    assert read_yaml(Path("params.yaml"))["solver"].items() >= {"alpha": 33, "borders": "neumann"}.items()
    assert read_yaml(Path("conf/datasets.yaml"))["mine"] == {"paired": True}
    assert RESULTS.stat().st_nlink == 1 and RESULTS.stat().st_mode & 0o200
    capsys.readouterr()
    dvc("repro")
    assert "--upgrade" not in capsys.readouterr().err
    assert RESULTS.read_text() == results
    assert picture.read_bytes() == Path("data/mine/low/a.png").read_bytes()


def test_an_untouched_project_upgrades_to_a_new_one(old):
    cli("init", ".", "--upgrade")
    for name in template_files():
        if name.endswith(".yaml"):
            assert read_yaml(Path(name)) == read_yaml(template() / name)
        else:
            assert set(Path(name).read_text().splitlines()) >= set((template() / name).read_text().splitlines())


def test_an_upgrade_keeps_the_users_edits_and_changes_nothing_twice(old, capsys):
    own_output = [{"reports/${profile}": {"cache": False}}]
    dependencies = [*read_yaml(Path("dvc.yaml"))["stages"]["report"]["deps"], "notes.md"]
    changes = {"mine": {"cmd": "true"}, "train.frozen": True, "report.deps": dependencies, "report.outs": own_output}
    edit_params({f"stages.{key}": value for key, value in changes.items()}, Path("dvc.yaml"))
    edit_params({"train.epochs": 7}, Path("conf/profile/cpu.yaml"))
    Path("src/run.py").write_text("# mine\n")
    with Path(".dvc/config").open("a") as config:
        config.write("['remote \"lab\"']\n    url = /lab\n")
    cli("init", ".", "--upgrade")

    expected = read_yaml(template() / "dvc.yaml")["stages"] | {"mine": {"cmd": "true"}}
    expected["train"]["frozen"] = True
    expected["report"] |= {"deps": [*expected["report"]["deps"], "notes.md"], "outs": own_output}
    assert read_yaml(Path("dvc.yaml"))["stages"] == expected
    assert read_yaml(Path("conf/profile/cpu.yaml"))["train"]["epochs"] == 7
    assert Path("src/run.py").read_text() == "# mine\n"
    assert re.findall("/lab|hardlink|reflink", Path(".dvc/config").read_text()) in (
        ["/lab", "reflink"],
        ["reflink", "/lab"],
    )

    # From now on a former default is the user's choice.
    edit_params({"enhance.methods": ["paper", "paper_anis", "recovered", "swapped", "plus", "gamma", "clahe"]})
    cli("init", ".", "--upgrade")
    assert capsys.readouterr().out.endswith("is up to date.\n")


def test_the_next_release_upgrades_by_what_init_kept(project, tmp_path, monkeypatch, capsys):
    later = shutil.copytree(project, tmp_path / "next", symlinks=True)
    edit_params({"label.seed": 1, "train.seed": 1, "solver.beta": 6.0, "fetch.new": 1}, later / "params.yaml")
    edit_params({"stages.new": {"cmd": "true"}}, later / "dvc.yaml")
    for module in ("commands.upgrade", "legacy.projects"):
        monkeypatch.setattr(f"eibalm.{module}.template", lambda: later)
    solver = read_yaml(Path("params.yaml"))["solver"] | {"kind": "released"}
    edit_params({"train.seed": 7, "solver": solver, "evaluate": {}})
    prepare("locate")
    assert "--upgrade" in capsys.readouterr().err
    cli("init", ".", "--upgrade")
    params = read_yaml(Path("params.yaml"))
    assert (params["label"]["seed"], params["train"]["seed"], params["fetch"]["new"]) == (1, 7, 1)
    assert (params["solver"], params["evaluate"]) == (solver, {})
    assert "new" in read_yaml(Path("dvc.yaml"))["stages"]
    prepare("locate")
    assert "--upgrade" not in capsys.readouterr().err

    Path(BASE).write_text("cut")
    assert "is damaged" in refusal(capsys, "init", ".", "--upgrade")
    Path(BASE).unlink()
    cli("init", ".", "--upgrade")
    assert "is missing" in capsys.readouterr().err and read_yaml(Path("params.yaml"))["train"]["seed"] == 7
    edit_params({"stages.locate.meta.layout": 99}, Path("dvc.yaml"))
    assert "newer eibalm" in refusal(capsys, "init", ".", "--upgrade")


def test_a_release_with_windows_line_ends_does_not_call_its_own_project_old(project, tmp_path, monkeypatch, capsys):
    release = shutil.copytree(project, tmp_path / "release", symlinks=True)
    (release / "dvc.yaml").write_text(Path("dvc.yaml").read_text("utf-8"), "utf-8", newline="\r\n")
    for module in ("commands.upgrade", "legacy.projects"):
        monkeypatch.setattr(f"eibalm.{module}.template", lambda: release)
    keep_base(project)
    prepare("locate")
    assert "--upgrade" not in capsys.readouterr().err


def test_a_disk_without_links_takes_a_project_and_its_pipeline(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    for name in ("symlink", "link"):
        monkeypatch.setattr(f"os.{name}", refuse)
    write_files(tmp_path / "disk", pair_files("ab", "mine/"))
    monkeypatch.setenv("EIBALM_DATA", str(tmp_path / "disk"))
    cli("init", tmp_path / "study")
    monkeypatch.chdir(tmp_path / "study")
    add_set("mine")
    edit_params({**SMALL, "profile": "demo"})
    cli("init", ".", "--upgrade")
    dvc("repro")
    assert "gamma" in RESULTS.read_text()


def test_an_init_that_fails_does_not_block_the_next(tmp_path, monkeypatch, capsys):
    copy = shutil.copyfile

    def until_full(source, target):
        if target.name == "params.yaml":
            raise OSError(errno.ENOSPC, "No space left on device")
        copy(source, target)

    write_files(tmp_path, {"data/mine/a.png": photo()})
    with monkeypatch.context() as patch:
        patch.setattr("shutil.copyfile", until_full)
        assert "disk is full" in refusal(capsys, "init", tmp_path)
    cli("init", tmp_path)
    assert (tmp_path / "params.yaml").is_file() and (tmp_path / "data/mine/a.png").is_file()


def test_the_releases_presets_and_weights_give_its_pixels(each_release, tmp_path):
    np.save(tmp_path / "photo.npy", image := photo(75, 101))
    methods = ["paper", "paper_anis", "swapped", "plus", "gamma", "clahe"]
    script = f"import numpy as n, eibalm; n.save('old', [eibalm.enhance(n.load('photo.npy'), m) for m in {methods}])"
    shell("python", "-c", script, env={**environment(), "PYTHONPATH": str(each_release / "src")}, cwd=tmp_path)
    folder = each_release / "src/eibalm/weights"
    named = {"weights": folder / "edgenet.safetensors", "plus_weights": folder / "plus.safetensors"}
    with limited_to(1):
        np.testing.assert_array_equal(
            [eibalm.enhance(image, m, **named) for m in methods], np.load(tmp_path / "old.npy")
        )


@pytest.mark.parametrize("text", ["kind: clahe  # mine\n", "edge: none\nsolver: {kind: clahe}\n"])
def test_a_users_preset_stays_when_a_release_brings_one_of_its_name(project, tmp_path, monkeypatch, text):
    later = shutil.copytree(project, tmp_path / "next", symlinks=True)
    (later / "conf/solver/new.yaml").write_text("name: new\nkind: retinex\nalpha: 3\n")
    monkeypatch.setattr("eibalm.commands.upgrade.template", lambda: later)
    Path("conf/solver/new.yaml").write_text(text)
    for _ in range(2):
        cli("init", ".", "--upgrade")
        assert Path("conf/solver/new.yaml").read_text() == text

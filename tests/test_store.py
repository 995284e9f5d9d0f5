"""Only what changed is computed, and the result is that of a run from nothing."""

import os
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import QUICK, ROOT, add_set, cli, edit_params, environment, pair_files, photo, shell, stage, write_files
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from eibalm import imports
from eibalm.locations import PACKAGE, shipped_weights
from eibalm.metrics.models import MODELS
from eibalm.metrics.scorer import Scorer
from eibalm.stages import stamps
from eibalm.store import Store

SIZE = (48, 56)


def test_a_cut_off_or_overwritten_entry_is_never_trusted(tmp_path):
    store, key = Store(tmp_path), "k" * 24
    store.ledger("subject").put(key, [12345, "x"])
    path = store.ledger("subject").path
    whole = path.read_bytes()
    for damaged in [*(whole[:length] for length in range(len(whole))), whole.replace(b"12345", b"12346")]:
        path.write_bytes(damaged)
        assert store.ledger("subject").get(key) is None
    store.ledger("subject").put(key, 7)
    assert store.ledger("subject").get(key) == 7
    file = store.add_file(b"picture", ".png")
    file.chmod(0o644)
    file.write_bytes(b"pict")
    assert store.file(file.name) is None
    assert store.add_file(b"picture", ".png").read_bytes() == b"picture"


def test_prune_keeps_what_was_used(project):
    store, long_ago = Store(), time.time() - 40 * 86_400
    old, used = (store.add_file(content, ".png") for content in (b"old", b"used"))
    for file in (old, used):
        os.utime(file, (long_ago, long_ago))
    store.file(used.name)
    cli("prune")
    assert (old.exists(), used.exists()) == (False, True)
    cli("prune", "--days", "0")
    assert not used.exists()


@pytest.fixture
def small(project):
    write_files(project / "data", pair_files("abc", "mine/", SIZE))
    add_set("mine")
    shutil.copyfile(shipped_weights("edgenet"), "edges.safetensors")
    choices = {"datasets": ["mine"], "train.weights": "edges.safetensors", "enhance.methods": ["recovered", "clahe"]}
    edit_params({**QUICK, **choices, "evaluate.metrics": ["psnr", "fade"]})
    return project


def computed(capsys):
    """The count of images, and the scores."""
    for step in (
        ["fetch", "mine"],
        ["fetch_models"],
        ["train"],
        ["train_plus"],
        ["enhance", "mine"],
        ["evaluate", "mine"],
    ):
        stage(*step)
    return int(re.search(r"computed (\d+) of", capsys.readouterr().err)[1]), Path(
        "work/demo/scores/mine/scores.csv"
    ).read_text()


def test_random_edits_compute_the_least_and_equal_a_run_from_nothing(small, capsys, monkeypatch, tmp_path):
    random, scored, source_edits = np.random.default_rng(0), [], {}
    score, sha256 = Scorer.score, imports.sha256
    monkeypatch.setattr(Scorer, "score", lambda *arguments: scored.append(1) or score(*arguments))
    monkeypatch.setattr(imports, "sha256", lambda path: sha256(path) + source_edits.get(path, ""))
    monkeypatch.setattr("eibalm.stages.evaluate.log_once", lambda *arguments: None)
    fade_files = MODELS["fade"].find()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    monkeypatch.setattr("eibalm.model_files._from_wheel", lambda *arguments: None)

    def picture(name, peak):
        write_files(small / "data", {name: photo(*SIZE, int(random.integers(9, 10**6)), peak)})

    def weights():
        tensors, metadata = load_file("edges.safetensors"), safe_open("edges.safetensors", "numpy").metadata()
        save_file({**tensors, "head.bias": tensors["head.bias"] + np.float16(0.5)}, "edges.safetensors", metadata)

    def model():
        if (folder := small / "data/metric-models/fade").exists():
            shutil.rmtree(folder)
        else:
            write_files(folder, {path.name: path.read_bytes() for path in fade_files})

    def source(name):
        source_edits[PACKAGE / name] = str(random.random())
        imports._source.cache_clear()
        imports.code_digest.cache_clear()

    # Each edit, with the images that it must cost, of 3 columns × 3 pairs.
    edits = [
        (lambda: edit_params({"solver.alpha": float(random.uniform(1, 9))}), 3),
        (lambda: picture("mine/low/a.png", 60), 3),
        (lambda: picture("mine/high/b.png", 240), 0),
        (weights, 3),
        (lambda: [picture(f"peers/theirs/mine/{name}.png", 200) for name in "abc"], 0),
        (model, 0),
        (lambda: source("retinex/wavefront.py"), 6),
        (lambda: source("edgenet/network.py"), 3),
        (lambda: source("metrics/psnr.py"), 0),
    ]
    try:
        assert computed(capsys)[0] == 9
        for number in [*random.permutation(len(edits)), *random.permutation(len(edits))]:
            edit, least = edits[number]
            edit()
            count, scores = computed(capsys)
            with monkeypatch.context() as empty:
                empty.setenv("EIBALM_STORE", str(tmp_path / f"store-{random.random()}"))
                assert (count, computed(capsys)) == (least, (9, scores)), number
        assert "n/a" in scores  # the model has come and gone
        edit_params({"evaluate.metrics": ["psnr", "ssim"]})
        scored.clear()
        assert computed(capsys)[0] == 0
        assert len(scored) == 5 * 3
    finally:
        imports._source.cache_clear()
        imports.code_digest.cache_clear()


def test_a_sweep_fills_the_store_for_the_tables_and_a_variable_bypasses_it(small, capsys, monkeypatch):
    cli("run", "solver=recovered,clahe", "shards=2", "shard=0,1")
    assert computed(capsys)[0] == 3
    assert computed(capsys)[0] == 0
    assert '"seconds_per_image": null' in Path("work/demo/enhanced/mine/clahe/record.json").read_text()
    monkeypatch.setenv("EIBALM_RECOMPUTE", "1")
    assert computed(capsys)[0] == 9


def test_an_edit_of_a_methods_source_changes_its_pictures_alone(small, tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "code/eibalm")
    env = {**environment(), "PYTHONPATH": str(package.parent)}
    edit_params({"edge": "none", "enhance.methods": ["clahe"]})
    stage("fetch", "mine")
    stage("enhance", "mine")
    before = Path("work/demo/enhanced/mine/clahe/images/a.png").read_bytes()
    module = package / "methods/clahe.py"
    module.write_text(module.read_text().replace("adapthist(value)", "adapthist(value, clip_limit=0.5)"))
    assert "computed 3 of 6" in shell("python", "-m", "eibalm.stages", "enhance", "mine", env=env)
    assert Path("work/demo/enhanced/mine/clahe/images/a.png").read_bytes() != before


def test_the_stamps_cover_what_grimp_finds_and_the_report_retrains_nothing():
    import grimp

    graph = grimp.build_graph("eibalm", exclude_type_checking_imports=True, cache_dir=None)
    graph.remove_import(importer="eibalm", imported="eibalm.api")
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    del stages["locate"]
    for name, about in stages.items():
        about = about.get("do", about)
        step = about["cmd"].split()[3]
        assert f"work/stamps/{step}.json" in about["deps"] and step in stamps.STAGES
        modules = stamps.stage_modules(step)
        assert graph.find_upstream_modules(f"eibalm.stages.{step}") <= modules
        assert any(module.startswith("eibalm.report") for module in modules) == (name == "report")
    assert {"eibalm.rivals.efinet", "eibalm.edgenet.network", "torch"} <= stamps.stage_modules("enhance")
    assert "report/page.html" in imports.code_versions(stamps.stage_modules("report"))


def test_only_the_known_loaders_import_by_name():
    by_name = {
        path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py") if "import_module" in path.read_text()
    }
    loaders = {f"{name.removeprefix('eibalm.').replace('.', '/')}.py" for name in stamps.LOADERS}
    assert by_name == {*loaders, "cli.py", "stages/__main__.py"}


def test_a_failed_download_is_tried_again(project, server):
    def stamp():
        stage("locate")
        return Path("work/stamps/training-set.json").read_text()

    add_set("far", f"{{source: {{url: '{server.url}', files: [a.png]}}}}")
    edit_params({"label.dataset": "far"})
    first = stamp()
    stage("fetch")
    assert (second := stamp()) != first
    write_files(project, {"a.png": photo()})
    server.files["/a.png"] = Path("a.png").read_bytes()
    stage("fetch")
    assert Path("work/demo/data/training/low/a.png").is_file()
    assert stamp() == second

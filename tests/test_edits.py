"""After any edit, `dvc repro` computes the least, and gives what a run from nothing gives."""

import re
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    SMALL_SIZE,
    add_set,
    all_stages,
    dvc,
    edit_params,
    encoded,
    overwrite,
    pair_files,
    photo,
    write_files,
)
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from eibalm.base.locations import PACKAGE
from eibalm.metrics.models import MODELS
from eibalm.metrics.scorer import Scorer
from eibalm.runtime import imports

PROFILE, RESULTS = Path("conf/profile/demo.yaml"), Path("reports/demo/results.csv")


@pytest.fixture
def edit_source(monkeypatch):
    """Makes a module of the package hash as if it had been edited."""
    edits, read_bytes = {}, Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read_bytes(path) + edits.get(path, b""))

    def edit(name):
        edits[PACKAGE / name] = b"EDITED = True"
        imports._source.cache_clear()
        imports.code_digest.cache_clear()

    yield edit
    imports._source.cache_clear()
    imports.code_digest.cache_clear()


def from_nothing(project, folder):
    shutil.copytree(project, folder, symlinks=True, ignore=shutil.ignore_patterns("work", "reports", "cache", ".git"))
    with chdir(folder):
        all_stages()
        return RESULTS.read_text()


def damage_outputs(random, *folders):
    """Some that decide the results, and some of all. Each stays a file that could be believed."""
    outputs = sorted(path for top in folders for path in Path(top).rglob("*") if path.is_file())
    telling = [path for path in outputs if path.name in ("a.png", "scores.csv", "results.csv")]
    for path in [*random.choice(telling, 2), *random.choice(outputs, 2)]:
        if path.suffix == ".png":
            overwrite(path, encoded(photo(*SMALL_SIZE, int(random.integers(9, 10**6)), 200)))
        else:
            overwrite(path, path.read_bytes().translate(bytes.maketrans(b"12345", b"54321")))


def test_random_edits_compute_the_least_and_equal_a_run_from_nothing(small, edit_source, capsys, monkeypatch, tmp_path):
    random, scored, score = np.random.default_rng(0), [], Scorer.score
    monkeypatch.setattr(Scorer, "score", lambda *arguments: scored.append(1) or score(*arguments))
    monkeypatch.setattr("eibalm.stages.evaluate.log_once", lambda *arguments: None)
    write_files(small / "data/metric-models/fade", {path.name: path.read_bytes() for path in MODELS["fade"].find()})
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    monkeypatch.setattr("eibalm.storage.model_files._from_wheel", lambda *arguments: None)
    write_files(small / "data", pair_files("z", "one/"))
    add_set("one")
    edit_params({"enhance.ablation": None})
    edit_params({"enhance.ablation": False, "label.dataset": "one"}, PROFILE)

    def repro():
        capsys.readouterr()
        dvc("repro")
        return sum(map(int, re.findall(r"computed (\d+) of", capsys.readouterr().err)))

    def picture(name, peak):
        write_files(small / "data", {name: photo(*SMALL_SIZE, int(random.integers(9, 10**6)), peak)})

    def weights():
        tensors, metadata = load_file("edges.safetensors"), safe_open("edges.safetensors", "numpy").metadata()
        save_file({**tensors, "head.bias": tensors["head.bias"] + np.float16(0.5)}, "edges.safetensors", metadata)

    # Each edit, with the images that it must cost, of 3 columns × 3 pairs. One that must cost none goes with it.
    edits = [
        (lambda: edit_params({"solver.alpha": float(random.uniform(1, 9))}), 3),
        (lambda: picture("mine/low/a.png", 60), 3),
        (weights, 3),
        (lambda: edit_source("retinex/wavefront.py"), 6),
        (lambda: edit_source("edgenet/network.py"), 3),
    ]
    free_edits = [
        lambda: picture("mine/high/b.png", 240),
        lambda: [picture(f"peers/theirs/mine/{name}.png", 200) for name in "abc"],
        lambda: shutil.rmtree(small / "data/metric-models"),
        lambda: edit_source("metrics/psnr.py"),
        lambda: edit_params({"label.dataset": "mine"}, PROFILE),
    ]
    assert repro() == 9
    for number, free_edit in zip(random.permutation(len(edits)), random.permutation(free_edits), strict=True):
        edit, least = edits[number]
        edit()
        free_edit()
        damage_outputs(random, "work/demo", "reports")
        assert repro() == least, number
        assert RESULTS.read_text() == from_nothing(small, tmp_path / f"new-{number}"), number
    assert "n/a" in RESULTS.read_text()  # the model has gone

    edit_params({"evaluate.metrics": ["psnr", "ssim"]})
    scored.clear()
    assert (repro(), len(scored)) == (0, 5 * 3)

    # With no edit beside it, nothing else would make a stage run.
    before = RESULTS.read_text()
    for path in (Path("work/demo/scores/mine/scores.csv"), RESULTS):
        overwrite(path, path.read_bytes().replace(b"1", b"7"))
    damage_outputs(random, "work", "reports")
    repro()
    assert RESULTS.read_text() == before
    edit_params({"enhance.ablation": True}, PROFILE)
    repro()
    assert before != RESULTS.read_text() == from_nothing(small, tmp_path / "ablations")

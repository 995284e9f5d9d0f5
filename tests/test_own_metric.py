"""A metric of the user's own, wherever a built-in one can stand."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import cli, dvc, edit_params, pair_files, photo, refusal, write_files
from mlflow import MlflowClient

import eibalm
from eibalm.photos.reading import read_rgb
from eibalm.runs.frames import read_scores

EXAMPLE = Path(__file__).parents[1] / "examples/metric"
IMAGE, REFERENCE = photo(), photo(peak=200)
FILES = {
    "conf/metrics/mae.yaml": b"call: {_target_: mine.mae}\nfolder: code\nbetter: lower\n",
    "code/mine.py": b"def mae(image, truth):\n    return abs(image - truth).mean() * int(open('gain').read())\n",
    "code/gain": b"1",
}


def mae(image, reference):
    return np.abs(image - reference).mean()


def error_of(low, high):
    return pytest.approx(mae(read_rgb(Path(low)) / 255, read_rgb(Path(high)) / 255), abs=1e-6)


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, pair_files("abc") | FILES)


def test_a_function_gets_float_copies_and_has_its_own_name():
    def spoil(image, power=1):
        assert (image.dtype, image.shape) == (np.float32, IMAGE.shape)
        image[:] = 0.5
        return torch.tensor([image.max() ** power])

    def optional(image, reference=None):
        return None if reference is None else 1

    scores = eibalm.score(IMAGE, REFERENCE, [partial(spoil, power=2), mae, "psnr", optional])
    assert list(scores) == ["spoil", "mae", "psnr", "optional"]
    assert (scores["spoil"], scores["optional"]) == (0.25, 1)
    assert scores["mae"] == pytest.approx(mae(IMAGE / 255, REFERENCE / 255))
    assert eibalm.score(IMAGE, metrics=[optional, lambda _: np.nan]) == {"optional": None, "<lambda>": None}


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        (mae, "mae needs a reference"),
        ([lambda _: 1, lambda _: 2], "two of the metrics have the name"),
        ([lambda image: image], r"returned an array of shape \(24, 32, 3\)"),
        ([lambda _: "0.5"], "returned a str"),
    ],
)
def test_a_function_that_cannot_serve_is_refused(metrics, message):
    with pytest.raises(ValueError, match=message):
        eibalm.score(IMAGE, metrics=metrics)


def test_a_file_serves_eibalm_score_from_any_folder(folders, capsys, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.chdir("conf")
    metrics = ["--metrics", "metrics/mae.yaml,psnr"]
    cli("score", "../low", "../high", "--reference", "../high", *metrics, "--json", "--report", "out")
    found = json.loads(capsys.readouterr().out)
    assert list(first := found["folders"]["low"]["images"][0]) == ["name", "mae", "psnr"]
    assert first["mae"] == error_of("../low/a.png", "../high/a.png")
    assert found["differences"][0]["high"] < 0
    assert "mae ↓" in (table := Path("out/scores.md").read_text()) and "| high | **0.0000**" in table


def test_an_edit_counts_at_the_next_call(folders):
    before = eibalm.score(IMAGE, REFERENCE, ["conf/metrics/mae.yaml"])["mae"]
    Path("code/mine.py").write_bytes(FILES["code/mine.py"].replace(b"return", b"return 2 *"))
    assert eibalm.score(IMAGE, REFERENCE, [Path("conf/metrics/mae.yaml")]) == {"mae": 2 * before}


def test_the_example_gives_ciede2000s_100_from_black_to_white():
    black, file = np.zeros((4, 4, 3)), EXAMPLE / "conf/metrics/delta_e.yaml"
    assert eibalm.score(black, black + 1, [file]) == {"delta_e": pytest.approx(100, abs=0.01)}


@pytest.mark.parametrize(
    ("metric", "files", "message"),
    [
        ("mae", {}, "give its file: conf/metrics/mae.yaml"),
        ("no.yaml", {}, "there is no metric file no.yaml"),
        ("psnr.yaml", {"psnr.yaml": FILES["conf/metrics/mae.yaml"]}, "is taken"),
        ("image.yaml", {"image.yaml": FILES["conf/metrics/mae.yaml"]}, "cannot name a metric"),
        ("a.yaml", {"a.yaml": b"call: {_target_: mine.mae}"}, "a.yaml: the setting 'better' is missing"),
        ("conf/metrics/mae.yaml", {"code/gain": b"x"}, "mine.py, line 2"),
    ],
)
def test_a_bad_file_gets_one_line(folders, capsys, metric, files, message):
    write_files(Path(), files)
    assert message in refusal(capsys, "score", "low", "--reference", "high", "--metrics", metric)


def test_it_is_a_sweeps_objective_and_reaches_mlflow(small, capsys):
    write_files(small, FILES)
    cli("run", "solver=gamma", "solver.gamma=1,2", "evaluate.metrics=[psnr]", "objective=mae", "+multirun")
    (summary,) = map(pd.read_csv, small.glob("multirun/*/summary.csv"))
    assert summary.mae[0] < summary.mae[1]
    assert f"Best mae on mine: {summary.mae[0]:.4f}, at solver.gamma=1" in "".join(capsys.readouterr())
    client = MlflowClient(f"sqlite:///{small / 'mlflow.db'}")
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()], "metrics.mae > 0")
    assert sorted(run.data.metrics["mae"] for run in runs) == pytest.approx(sorted(summary.mae))


@pytest.mark.slow
def test_the_pipeline_follows_its_code_and_its_direction_and_no_verdict_does(small):
    def inputs_score():
        scores = read_scores(small / "reports/demo/results.csv").set_index(["method", "image", "metric"])
        return scores.value["input", "a", "mae"]

    def tables():
        return "".join(path.read_text() for path in small.glob("reports/demo/tables/*.md"))

    write_files(small, FILES)
    shutil.copytree(EXAMPLE, small, dirs_exist_ok=True)
    edit_params({"evaluate.metrics": ["psnr", "mae", "delta_e"], "enhance.methods": ["gamma"]})
    dvc("repro")
    before, claims = inputs_score(), (small / "reports/demo/claims.json").read_text()
    assert before == error_of("data/mine/low/a.png", "data/mine/high/a.png")
    assert "mae ↓" in tables() and "delta_e ↓" in tables()
    Path("code/mine.py").write_bytes(FILES["code/mine.py"].replace(b"return", b"return 2 *"))
    assert "enhance@mine" not in dvc("repro")
    assert inputs_score() == pytest.approx(2 * before)
    Path("conf/metrics/mae.yaml").write_bytes(FILES["conf/metrics/mae.yaml"].replace(b"lower", b"higher"))
    dvc("repro")
    assert "mae ↑" in tables()
    assert (small / "reports/demo/claims.json").read_text() == claims

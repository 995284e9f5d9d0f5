"""The user's own network with a `train` section: in sweeps, the pipeline and `eibalm enhance`."""

import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from empty_mlflow import lay_out_mlflow
from helpers import QUICK, add_set, cli, edit_params, mlflow_runs, photo, refusal, stage, write_files
from safetensors.numpy import load_file

import eibalm
from eibalm.base.errors import UserError
from eibalm.base.files import read_json
from eibalm.edgenet.labels import edge_levels
from eibalm.own.network import UsersNetwork
from eibalm.photos.reading import read_rgb
from eibalm.project import load_project
from eibalm.stages import train_own

NET = """
import torch
class Net(torch.nn.Module):
    def __init__(self, width=4, channels=3):
        super().__init__()
        self.unused, self.drop = torch.nn.Linear(1, 1), torch.nn.Dropout(0.01)
        self.layers = torch.nn.Sequential(torch.nn.Conv2d(3, width, 3, padding=1), torch.nn.Conv2d(width, channels, 1))
    def forward(self, x):
        return self.drop(self.layers(x.view(-1).view(x.shape)))
def each_pixel(output, target):
    return output - target
"""
SHORT = {"epochs": 2, "batches": 5, "batch_size": 2, "patch_size": 16, "learning_rate": 0.02}
FILE = "conf/solver/mine.yaml"


def preset(path=FILE, call=None, **train):
    keys = {"kind": "python", "folder": "code", "call": {"_target_": "mine.Net", "width": 4, **(call or {})}}
    write_files(Path(), {path: yaml.safe_dump({**keys, "train": SHORT | train}).encode()})


@pytest.fixture(autouse=True)
def with_a_network(project, monkeypatch):
    """A gain of 4 is right for its pairs."""
    for name, seeds in (("pairs", range(4)), ("exam", [9])):
        add_set(name)
        for seed in seeds:
            write_files(project / "data" / name, {f"low/{seed}.png": photo(seed=seed)})
            write_files(project / "data" / name, {f"high/{seed}.png": 4 * photo(seed=seed)})
    lay_out_mlflow()
    write_files(project, {"code/mine.py": NET.encode()})
    preset()
    edit_params({**QUICK, "edge": "none", "evaluate.metrics": ["psnr"], "enhance.methods": ["mine"]})
    edit_params({"datasets": ["exam"], "label.dataset": "pairs"})
    monkeypatch.setattr("eibalm.runs.sweep_plot.plot_sweep", lambda *arguments: None)


def trainings():
    return [run for run in mlflow_runs()[1] if run.data.tags["kind"] == "training"]


def trained():
    stage("train_own")
    return load_file("work/demo/trained/mine.safetensors")


def test_it_learns_becomes_a_column_and_is_trained_once_for_the_pipeline_and_sweeps(capsys):
    assert "eibalm run solver=mine" in refusal(capsys, "enhance", "data/exam/low", "--out", "a", "--method", FILE)
    preset(batches=80, learning_rate=0.15, loss={"_target_": "torch.nn.MSELoss"})
    for step in (["fetch"], ["fetch", "exam"], ["fetch_models"], ["train"], ["train_plus"]):
        stage(*step)
    stage("enhance", "exam")  # as in an older project, whose dvc.yaml has no train_own
    column = read_rgb(Path("work/demo/enhanced/exam/mine/images/9.png"))
    assert eibalm.score(column, 4 * photo(seed=9), ["psnr"])["psnr"] > 19
    stage("train_own")
    history = read_json(Path("work/demo/trained/histories.json"))["mine"]
    assert history[-1]["val_loss"] == pytest.approx(10 ** (-history[-1]["val_psnr"] / 10), rel=0.05)
    # All that another machine has after `dvc pull`.
    for folder in ("work/store", "work/demo/checkpoints"):
        shutil.rmtree(folder)
    assert np.array_equal(eibalm.enhance(photo(seed=9), FILE), column)
    cli("run", "solver=mine", "fetch.limit=1", "hydra.run.dir=outputs/one")
    assert np.array_equal(read_rgb(Path("outputs/one/images/9.png")), column)
    (run,) = trainings()
    client = mlflow_runs()[0]
    assert [point.step for point in client.get_metric_history(run.info.run_id, "val_loss")] == [0, 1, 2]
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["weights.safetensors"]


def test_a_sweep_trains_each_point_and_sums_up_the_seeds(capsys):
    cli("run", "solver=mine", "solver.call.width=2,3", "solver.train.seed=0,1", "hydra.sweep.dir=multirun/a")
    assert len(trainings()) == pd.read_csv("multirun/a/summary.csv").psnr.nunique() == 4
    assert re.search(r"Best psnr on exam: \S+ ± \S+, at solver.call.width=\d\n", capsys.readouterr().out)
    settings = {"call.width": 3, "train.seed": 1}
    assert np.array_equal(eibalm.enhance(photo(seed=9), FILE, **settings), read_rgb(Path("multirun/a/3/images/9.png")))


def test_a_line_names_what_makes_it_start_again(capsys):
    stage("fetch")
    first = trained()
    Path("code/mine.py").write_text(NET.replace("0.01", "0.2"))
    eibalm.enhance(photo(), FILE)
    assert "was trained before an edit of mine.py" in capsys.readouterr().err
    assert not np.array_equal(trained()["layers.0.weight"], first["layers.0.weight"])
    assert "differ from last time: mine.py\n" in capsys.readouterr().err
    preset(learning_rate=100)
    trained()
    assert "differ from last time: train.learning_rate\n" in capsys.readouterr().err
    eibalm.enhance(photo(), FILE)
    assert "the starting weights are kept" in capsys.readouterr().err


def test_a_stopped_training_ends_as_an_unbroken_one(monkeypatch, capsys):
    def stop_at_second(run, scores, step=0):
        if step == 2:
            raise OSError("power cut")

    stage("fetch")
    unbroken = trained()
    monkeypatch.setenv("EIBALM_RECOMPUTE", "1")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="power cut"):
        patch.setattr("eibalm.tracking.runs.Run.log_metrics", stop_at_second)
        trained()
    capsys.readouterr()
    np.testing.assert_equal(trained(), unbroken)
    assert re.findall(r"resuming|epoch \d", capsys.readouterr().err) == ["resuming", "epoch 2"]


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [("1 / 0", UserError, "failed to train: Zero.*mine.py"), ("os.kill(os.getpid(), 15)", KeyboardInterrupt, None)],
)
def test_a_fault_or_a_signal_in_an_epoch_ends_it_loudly(project, fault, error, message):
    faulty = NET.replace("        return self.drop", f"        self.training and {fault}\n        return self.drop")
    Path("code/mine.py").write_text(f"import os{faulty}")
    stage("fetch")
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    with pytest.raises(error, match=message):
        trained()
    assert Path.cwd() == project and {number: signal.getsignal(number) for number in usual} == usual


def test_an_edge_network_learns_the_labels_of_the_held_out_scenes():
    preset("conf/edges/sharp.yaml", {"channels": 1}, batches=30, learning_rate=0.05)
    edit_params({"edge": "sharp", "enhance.methods": []})
    for step in ("fetch", "label", "train_own"):
        stage(step)
    start, *_, last = read_json(Path("work/demo/trained/histories.json"))["edge-sharp"]
    assert last["val_loss"] < start["val_loss"]
    (held,) = read_json(Path("work/demo/labels/validation.json"))
    network = UsersNetwork(load_project().under_study.own_edges, "float32", kept=False, channels=(1, 3))
    error = network(photo(seed=int(held)) / np.float32(255)) - edge_levels(4 * photo(seed=int(held))) / 255
    best = train_own.headers(load_project())["own_edge-sharp"]["training"]["best"]
    assert np.abs(error).mean() == pytest.approx(best["val_loss"], rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("solver.train.loss={_target_:mine.each_pixel}", "train.loss must give one number"),
        ("solver.call._target_=torch.nn.Identity", "needs a torch.nn.Module with parameters"),
        ("+solver.call.channels=1", "gave a result of shape 2×1×16×16"),
        ("solver.multiple_of=5", "patch_size must be a multiple of 5"),
        ("solver.train.patch_size=32", r"0.png (32×24)"),
        ("solver.train.epoch=3", "Did you mean 'solver.train.epochs'"),
    ],
)
def test_what_cannot_be_trained_is_named(capsys, change, message):
    assert message in refusal(capsys, "run", "solver=mine", change)


@pytest.mark.slow
def test_a_sweep_trains_with_ddp():
    cli("run", "solver=mine", "solver.train.devices=2", "+multirun")
    (run,) = trainings()
    assert (run.info.status, run.data.params["train.devices"]) == ("FINISHED", "2")
    assert run.data.metrics["best_epoch"] > 0

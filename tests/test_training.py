import numpy as np
import pytest
import torch
from helpers import edit_params, mlflow_runs, photo, shell, stage

import eibalm
from eibalm.datasets.scenes import held_out, scene_numbers, signature
from eibalm.edgenet.data import EdgeData, Example
from eibalm.edgenet.labels import edge_levels
from eibalm.edgenet.module import EdgeLearner
from eibalm.edgenet.settings import EdgeTraining
from eibalm.files import read_json
from eibalm.learning.fit import fit
from eibalm.project import parse_project, read_params

SMALL = EdgeTraining(
    width=4, blocks=1, normalise=True, epochs=3, batches=25, batch_size=4, patch_size=16, learning_rate=0.01
)


def train(settings, folder, log=lambda scores: None):
    examples = [Example(photo(48, 48, seed), edge_levels(photo(48, 48, seed, peak=240))) for seed in range(4)]
    learner = EdgeLearner(settings)
    fit(learner, EdgeData(settings, examples[:3], examples[3:]), folder, log)
    return learner


def test_training_learns_and_resumes_exactly(tmp_path):
    def crash(scores):
        if scores["epoch"] == 2:
            raise RuntimeError("power cut")

    clean, logged = train(SMALL, tmp_path / "clean"), []
    with pytest.raises(RuntimeError, match="power cut"):
        train(SMALL, tmp_path / "cut", crash)
    resumed = train(SMALL, tmp_path / "cut", logged.append)
    assert [scores["epoch"] for scores in logged] == [2, 3]
    assert resumed.history == clean.history
    torch.testing.assert_close(resumed.network.state_dict(), clean.network.state_dict(), rtol=0, atol=0)
    assert clean.best["val_correlation"] > 0.7


def test_validation_is_split_by_scene():
    images = [photo(64, 96, seed, peak) for seed in range(10) for peak in (100, 250)]
    scenes = scene_numbers([signature(image) for image in images])
    assert len(set(scenes)) == 10
    held = held_out(scenes, 0.3, seed=0)
    assert held.sum() == 6
    np.testing.assert_array_equal(held[::2], held[1::2])


def test_the_paper_profile_has_the_papers_schedule_and_takes_steps(project, tmp_path):
    settings = parse_project({**read_params(), "profile": "paper", "train": {}}).train
    assert (settings.width, settings.blocks, settings.learning_rate, settings.epochs) == (64, 6, 1e-4, 600)
    untrained = EdgeLearner(settings)
    assert [untrained.rate_factor(step) for step in (199_999, 200_000, 400_000)] == [1, 0.5, 0.25]
    learner = train(settings.but(epochs=1, batches=3, batch_size=1), tmp_path / "steps")
    assert not torch.equal(learner.network.head.weight, untrained.network.head.weight)


def test_plus_trains_through_its_stage(project):
    edit_params({"train.weights": "shipped", "train_plus.weights": "trained", "train_plus.batches": 10})
    for name in ("fetch", "label", "train", "train_plus"):
        stage(name)
    assert len(read_json(project / "work/demo/plus/history.json")) == 2
    assert (
        eibalm.enhance(photo(), "plus", plus_weights="work/demo/plus/weights.safetensors").mean() > 2 * photo().mean()
    )


def test_a_stopped_study_of_depth_keeps_the_depths_that_it_finished(project, monkeypatch):
    def stop(*_):
        raise RuntimeError("stopped")

    edit_params({"studies.blocks": [1, 2], "studies.block_epochs": 1, "studies.block_batches": 2})
    stage("fetch")
    stage("label")
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="stopped"):
        patch.setattr("eibalm.studies.plots.plot_blocks", stop)
        stage("study_blocks")
    stage("study_blocks")
    assert sum(run.data.tags["kind"] == "training" for run in mlflow_runs()[1]) == 2
    assert (project / "work/demo/studies/blocks/blocks.png").is_file()


@pytest.mark.slow
def test_two_processes_train_with_ddp(project):
    edit_params({"train.devices": 2, "train.epochs": 2, "train.batches": 20})
    stage("fetch")
    stage("label")
    shell("python", "-m", "eibalm.stages", "train")
    first, second = read_json(project / "work/demo/edgenet/history.json")
    assert second["train_loss"] < first["train_loss"]
    (run,) = mlflow_runs()[1]
    assert (run.info.status, run.data.params["devices"]) == ("FINISHED", "2")

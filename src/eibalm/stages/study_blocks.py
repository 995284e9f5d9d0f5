"""Train Edge-Net at several depths, and score each on the validation scenes."""

import shutil
from pathlib import Path

import pandas as pd

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_pair
from eibalm.edgenet.labels import edge_label, label_scores
from eibalm.files import read_json
from eibalm.parallel import map_parallel
from eibalm.photos.levels import to_float
from eibalm.project import Project
from eibalm.stages.label import split
from eibalm.stages.studying import skipped, study_run
from eibalm.stages.training import resume_folder


def run(project: Project) -> None:
    if skipped(project, "blocks", project.data("training")):
        return
    from eibalm.stages.train import train_edgenets
    from eibalm.studies.plots import plot_blocks

    sizes = project.studies
    # One process: DDP would start this whole stage again in each of the others.
    short = project.train.but(weights="trained", epochs=sizes.block_epochs, batches=sizes.block_batches, devices=1)
    scratch = resume_folder(project, "edgenet", {"depths_of": short.model_dump(), "label": project.label.model_dump()})
    folders = {blocks: scratch / str(blocks) for blocks in sizes.blocks}
    with study_run(project, "blocks") as (folder, _):
        # A stopped study keeps the depths that it finished.
        train_edgenets(project, {out: short.but(blocks=n) for n, out in folders.items() if not out.exists()})
        validation = list(split(project)[1].values())
        history = pd.concat(
            pd.DataFrame(read_json(out / "history.json")).assign(blocks=n) for n, out in folders.items()
        )
        history.to_csv(folder / "blocks_history.csv", index=False)
        scores = pd.concat(_scores(out, validation).assign(blocks=n) for n, out in folders.items())
        scores.to_csv(folder / "blocks.csv", index=False)
        plot_blocks(history, folder / "blocks.png")
    shutil.rmtree(scratch)


def _scores(trained: Path, validation: list[Sample]) -> pd.DataFrame:
    from eibalm.edgenet.predict import load_edgenet, predict_edges

    network = load_edgenet(trained / "weights.safetensors")

    def score(sample: Sample) -> dict:
        low, high = map(to_float, read_pair(sample))
        return {"image": sample.name, **label_scores(predict_edges(network, low), edge_label(high))}

    return pd.DataFrame(map_parallel(score, validation, "validate"))

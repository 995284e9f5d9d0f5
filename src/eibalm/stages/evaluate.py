"""Score the inputs, every method and every peer on one test set, and log each to MLflow."""

from pathlib import Path

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_manifest, read_samples
from eibalm.files import atomic, read_json, write_text
from eibalm.project import Project
from eibalm.tracking import tracked

SCORE_COLUMNS = ["image", "method", "metric", "value", "note"]


def run(project: Project, name: str) -> None:
    with atomic(project.work / "scores" / name) as folder:
        if samples := read_samples(project.data(name)):
            _evaluate(project, name, samples, folder)
        else:
            write_text(folder / "scores.csv", ",".join(SCORE_COLUMNS) + "\n")


def _evaluate(project: Project, name: str, samples: list[Sample], folder: Path) -> None:
    import pandas as pd

    from eibalm.metrics.scorer import Scorer
    from eibalm.report.pictures import comparison_pictures
    from eibalm.runs.log import log_outputs, log_scores
    from eibalm.runs.outputs import outputs_of
    from eibalm.runs.scores import score_samples, to_csv
    from eibalm.stages.columns import columns

    enhanced, peers = project.work / "enhanced" / name, project.work / "peers" / name
    ours = read_json(enhanced / "columns.json")
    outputs = {"input": samples} | {column: outputs_of(samples, enhanced / column) for column in ours}
    for peer, files in read_json(peers / "peers.json").items():
        pairs = zip(samples, files, strict=True)
        taken = peer == "input" or peer in {column.name for column in columns(project)}
        outputs[peer + " (peer)" * taken] = [Sample(s.name, peers / file, s.high) for s, file in pairs]

    manifest = read_manifest(project.data(name))
    scorer = Scorer(project.evaluate.metrics, [project.work / "metric-models"], fetch=False)
    tags = {"profile": project.profile, "data_sha256": manifest.sha256, "data": manifest.coverage}
    tables = []
    with tracked(f"evaluate {name}", {"dataset": name}, {**tags, "kind": "stage"}) as parent:
        for column, images in outputs.items():
            record = read_json(enhanced / column / "record.json") if column in ours else {"method": {}}
            kind = {"kind": "solver" if column in ours else "scores"}
            with tracked(f"{column} on {name}", {**record["method"], "dataset": name}, tags | kind, parent.id) as run:
                scores = score_samples(scorer, images, f"{name}: {column}")
                log_scores(run, scores)
                if column in ours:
                    log_outputs(run, record, enhanced / column)
            tables.append(scores.assign(method=column)[SCORE_COLUMNS])
        ablations = {column.name for column in columns(project) if column.ablation}
        comparison_pictures({c: images[0] for c, images in outputs.items() if c not in ablations}, folder)
        parent.log_file(folder / "zoom.jpg")
    write_text(folder / "scores.csv", to_csv(pd.concat(tables)))

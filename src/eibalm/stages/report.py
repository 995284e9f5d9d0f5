"""Gather every stage's results, and write reports/<profile>."""

from collections import Counter

import pandas as pd

from eibalm.datasets.scenes import seen_before
from eibalm.datasets.stored import read_manifest, read_scenes
from eibalm.errors import UserError, note
from eibalm.files import atomic, read_json
from eibalm.learning.header import read_header
from eibalm.methods.settings import preset
from eibalm.project import CONF, Project
from eibalm.quoted import read_quoted
from eibalm.report.findings import Findings
from eibalm.report.write import write_report
from eibalm.runs.scores import read_scores
from eibalm.stages.columns import columns

# Each study stage's folder, and the tables in it.
STUDIES = {
    "edges": ["edges"],
    "blocks": ["blocks"],
    "solvers": ["solvers", "solvers_curves", "inertia", "convergence"],
    "parameters": ["parameters"],
}


def run(project: Project) -> None:
    findings = gather(project)
    with atomic(project.report) as folder:
        claims = write_report(findings, folder, pictures=True)
    for name in findings.sets:
        for remark in findings.remarks(name):
            note(f"note: {remark}")
    verdicts = Counter(claim.verdict for claim in claims)
    note(f"claims: {', '.join(f'{count} {verdict}' for verdict, count in verdicts.items())}")
    note(f"wrote {project.report / 'index.html'}")


def gather(project: Project) -> Findings:
    work, ours = project.work, columns(project)
    sets = {name: read_manifest(project.data(name)) for name in project.datasets}
    present = [name for name, manifest in sets.items() if manifest.files]
    training_scenes = read_scenes(project.data("training"))
    studies, skipped = _studies(project)
    if history := read_json(work / "edgenet" / "history.json"):
        studies["training"] = pd.DataFrame(history)
    records = (work / "enhanced" / name / ours[0].name / "record.json" for name in present)
    if record := next((path for path in records if path.is_file()), None):
        studies["energy"] = pd.DataFrame(read_json(record)["energy"], columns=["iteration", "energy"])
    return Findings(
        profile=project.profile,
        sets=sets,
        training=read_manifest(project.data("training")),
        scores=pd.concat(read_scores(work / "scores" / name / "scores.csv").assign(dataset=name) for name in sets),
        methods=[column.name for column in ours if not column.ablation],
        ablations=[column.name for column in ours if column.ablation],
        departures=_departures(project),
        seen_in_training={
            name: int(seen_before(read_scenes(project.data(name)), training_scenes).sum())
            for name in present
            if training_scenes and sets[name].paired
        },
        networks={kind: read_header(project.weights(kind), kind) for kind in ("edgenet", "plus")},
        studies=studies,
        skipped=skipped,
        figures={path.name: path for path in (work / "studies").glob("[!.]*/*") if path.suffix in (".png", ".jpg")},
        pictures={name: work / "scores" / name for name in present},
        quoted=read_quoted(CONF),
    )


def _studies(project: Project) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    tables, skipped = {}, {}
    for stage, names in STUDIES.items():
        folder = project.work / "studies" / stage
        for name in names:
            if (folder / "skipped.txt").is_file():
                skipped[name] = (folder / "skipped.txt").read_text("utf-8")
            else:
                tables[name] = pd.read_csv(folder / f"{name}.csv", converters={"image": str})
    return tables, skipped


def _departures(project: Project) -> dict[str, object]:
    try:
        standard = preset(project.solver.name, CONF)
    except UserError:  # the user's own name for it
        standard = preset("paper", CONF)
    usual, actual = ({**solver.model_dump(exclude={"name"})} for solver in (standard, project.solver))
    changed = {key: value for key, value in actual.items() if value != usual[key]}
    return changed | ({} if project.edge == "net" else {"edge": project.edge})

"""Run every method on one test set."""

from eibalm.datasets.layout import Sample
from eibalm.datasets.stored import read_manifest, read_samples
from eibalm.files import atomic, write_json
from eibalm.project import Project
from eibalm.stages.columns import Column, columns_for
from eibalm.tracking import tracked


def run(project: Project, name: str) -> None:
    manifest, samples = read_manifest(project.data(name)), read_samples(project.data(name))
    columns = columns_for(project, manifest.paired) if samples else []
    with atomic(project.work / "enhanced" / name) as folder:
        write_json(folder / "columns.json", [column.name for column in columns])
        if not samples:
            return
        from eibalm.runs.outputs import enhance_samples

        project.method(project.solver).warn_of_idle_settings()
        # Each method gets a run of its own once it is scored. This one shows a crash before that.
        with tracked(f"enhance {name}", {"dataset": name}, {"kind": "stage", "profile": project.profile}):
            for column in columns:
                enhance_samples(column.method, _inputs(column, samples), folder / column.name, f"{name}: {column.name}")


def _inputs(column: Column, samples: list[Sample]) -> list[Sample]:
    return [Sample(s.name, s.high, s.high) for s in samples if s.high] if column.on_references else samples

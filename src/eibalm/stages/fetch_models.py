"""Gather the metrics' model files. A missing one makes that metric n/a, and nothing else."""

import shutil

from eibalm.errors import UserError, note
from eibalm.files import atomic, write_json
from eibalm.metrics.models import MODELS, model_files
from eibalm.metrics.table import METRICS
from eibalm.project import Project, model_places
from eibalm.stages.locate import refresh_links


def run(project: Project) -> None:
    refresh_links()
    # The study of α and β needs NIQE whatever the tables hold.
    wanted = {METRICS[name].model for name in project.evaluate.metrics} | {"niqe" * project.studies.enabled}
    with atomic(project.work / "metric-models") as folder:
        found = []
        for model in (name for name in MODELS if name in wanted):
            try:
                for path in model_files(model, model_places()):
                    (folder / model).mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, folder / model / path.name)
                found.append(model)
            except UserError as error:
                note(f"n/a: {error}")
        write_json(folder / "found.json", found)

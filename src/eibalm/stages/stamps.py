"""Small files in work/stamps that change when a stage's settings, code, libraries, outside files or hardware do.

Each stage's module has a function `depends_on(project)`, which lists all that the stage reads besides other stages'
outputs. A `Path` in that list counts by its content. `locate` imports every stage, so each imports slow libraries late.
"""

import importlib
import re
from pathlib import Path

from pydantic_core import to_jsonable_python

from eibalm.base.files import atomic, sha256, write_json
from eibalm.base.locations import WORK
from eibalm.photos.folders import walk
from eibalm.project import Project
from eibalm.runtime.imports import code_versions, reached, with_registered
from eibalm.stages.fetch import set_stamps

STAMPS = WORK / "stamps"


def write_stamps(project: Project) -> None:
    stages = set(re.findall(r"^[^#\n]*-m eibalm\.stages (\w+)", Path("dvc.yaml").read_text("utf-8", "replace"), re.M))
    stamps = {stage: stage_stamp(project, stage) for stage in sorted(stages - {"locate", "publish"})}
    with atomic(STAMPS) as folder:
        for name, stamp in (stamps | set_stamps(project)).items():
            write_json(folder / f"{name}.json", stamp)


def stage_stamp(project: Project, stage: str) -> object:
    needs = importlib.import_module(f"{__package__}.{stage}").depends_on(project)
    values = [_content(need) if isinstance(need, Path) else to_jsonable_python(need) for need in needs]
    return {"depends_on": values, "code": code_versions(stage_modules(stage))}


def stage_modules(stage: str) -> set[str]:
    return reached("eibalm.stages.__main__") | with_registered(reached(f"{__package__}.{stage}"))


def _content(path: Path) -> object:
    if path.is_dir():
        return {file.relative_to(path).as_posix(): _content(file) for file in sorted(walk(path))}
    return sha256(path) if path.is_file() else "missing"

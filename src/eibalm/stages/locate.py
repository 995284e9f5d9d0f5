"""The stage that always runs. It writes a stamp for all that DVC cannot see, and the other stages depend on those."""

from pathlib import Path

from eibalm.base.errors import note
from eibalm.base.locations import data_places, remember_data
from eibalm.datasets.layout import plain
from eibalm.datasets.peers import peer_folders
from eibalm.project import Project
from eibalm.stages.compiling import compile_ahead
from eibalm.stages.stamps import write_stamps
from eibalm.storage.dvc_cache import mend_cache
from eibalm.tracking.connection import check_store


def run(project: Project) -> None:
    check_store()
    if not project.work.exists():
        compile_ahead()
    remember_data()
    mend_cache(Path())
    known = {plain(name) for name in project.catalogue}
    for folder in peer_folders(data_places()):
        if plain(folder.name) not in known:
            note(f"note: {folder} is left out, as conf/datasets.yaml has no set '{folder.name}'. Rename the folder.")
    write_stamps(project)

"""The stage that always runs. It writes a stamp for all that DVC cannot see, and the other stages depend on those."""

from pathlib import Path

from eibalm.base.errors import note
from eibalm.base.files import write_json
from eibalm.base.locations import LINKS, data_places, offline
from eibalm.datasets.layout import plain
from eibalm.datasets.peers import peer_folders
from eibalm.legacy.layouts import FIRST_LAYOUT, layout, refresh_links
from eibalm.project import Project
from eibalm.stages.stamps import write_stamps
from eibalm.storage.dvc_cache import mend_cache, stop_linking
from eibalm.tracking.connection import check_store


def run(project: Project) -> None:
    check_store()
    refresh_links()
    if stop_linking(Path()):
        note(
            "note: .dvc/config asked for hard links, through which an edit can damage DVC's cache, and now asks for "
            "copies. DVC has read it already, so run `dvc repro` once more before you edit a file in work/ or reports/."
        )
    mend_cache(Path())
    known = {plain(name) for name in project.catalogue}
    for folder in peer_folders(data_places()):
        if plain(folder.name) not in known:
            note(f"note: {folder} is left out, as conf/datasets.yaml has no set '{folder.name}'. Rename the folder.")
    if layout() == FIRST_LAYOUT:
        write_json(LINKS / "state.json", {"offline": offline()})
    else:
        write_stamps(project)

"""The stage that always runs. It writes a stamp for all that DVC cannot see, and the other stages depend on those."""

from eibalm.datasets.layout import plain
from eibalm.datasets.peers import peer_folders
from eibalm.errors import note
from eibalm.files import write_json
from eibalm.links import is_outdated, refresh_links
from eibalm.locations import LINKS, data_places, offline
from eibalm.project import Project
from eibalm.stages.stamps import write_stamps
from eibalm.tracking.connection import check_store


def run(project: Project) -> None:
    check_store()
    refresh_links()
    known = {plain(name) for name in project.catalogue}
    for folder in peer_folders(data_places()):
        if plain(folder.name) not in known:
            note(f"note: {folder} is left out, as conf/datasets.yaml has no set '{folder.name}'. Rename the folder.")
    if is_outdated():
        write_json(LINKS / "state.json", {"offline": offline()})
    else:
        write_stamps(project)

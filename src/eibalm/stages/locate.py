"""Link the folders outside the project where data may appear, because DVC watches paths and not variables."""

from pathlib import Path

from eibalm.files import write_json
from eibalm.locations import cache, local_data, offline
from eibalm.project import DATA_LINK, Project
from eibalm.tracking import check_store


def run(project: Project) -> None:
    check_store()
    project.method(project.solver).warn_of_idle_settings()
    refresh_links()
    write_json(DATA_LINK.with_name("state.json"), {"offline": offline()})


def refresh_links() -> None:
    """Without EIBALM_DATA the last one stays, so that `dvc repro` goes on from `make repro`."""
    nothing, models = DATA_LINK.with_name("nothing"), cache() / "metric-models"
    for folder in (nothing, models):
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / ".keep").exists():  # DVC warns of an empty folder
            (folder / ".keep").write_text("\n")
    _link(DATA_LINK, local_data() or (DATA_LINK if DATA_LINK.is_dir() else nothing))
    _link(DATA_LINK.with_name("models"), models)


def _link(link: Path, folder: Path) -> None:
    folder = folder.resolve()
    if not link.is_symlink() or link.resolve() != folder:
        link.unlink(missing_ok=True)
        link.symlink_to(folder, target_is_directory=True)

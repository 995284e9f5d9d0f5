"""The links in work/links. One remembers EIBALM_DATA, and a dvc.yaml from before the stamps depends on them."""

from pathlib import Path

from eibalm.errors import note
from eibalm.locations import LINKS, PACKAGE, local_data

DATA_LINK = LINKS / "data"


def refresh_links() -> None:
    """Without EIBALM_DATA the last one stays, so that `dvc repro` goes on from `make repro`."""
    nothing = LINKS / "nothing"
    nothing.mkdir(parents=True, exist_ok=True)
    (nothing / ".keep").write_text("\n")  # DVC warns of an empty folder
    _link(DATA_LINK, local_data() or (DATA_LINK if DATA_LINK.is_dir() else nothing))
    if is_outdated():
        # That file's lists miss newer modules. Through this link any change of the package reruns a stage, which warns.
        _link(LINKS / "models", PACKAGE)


def is_outdated() -> bool:
    pipeline = Path("dvc.yaml")
    return pipeline.is_file() and b"work/links/state.json" in pipeline.read_bytes()


def warn_if_outdated() -> None:
    if is_outdated():
        note(
            "warning: this project's dvc.yaml is from an older eibalm, and misses some changes of code and data, "
            "so results may be stale. Upgrade it with `eibalm init . --upgrade`."
        )


def _link(link: Path, folder: Path) -> None:
    folder = folder.resolve()
    if not link.is_symlink() or link.resolve() != folder:
        link.unlink(missing_ok=True)
        link.symlink_to(folder, target_is_directory=True)

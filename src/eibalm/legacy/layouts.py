"""What a project remembers in work/links, and which release's layout it has."""

import os
from pathlib import Path

from eibalm.base.errors import note
from eibalm.base.files import write_bytes
from eibalm.base.locations import LAST_DATA, LINKS, PACKAGE, local_data

# The first dvc.yaml depends on links, and the second on stamps. From the third on, it states its number.
FIRST_LAYOUT, SECOND_LAYOUT, LAYOUT = 1, 2, 3


def layout(project: Path = Path()) -> int:
    pipeline = project / "dvc.yaml"
    text = pipeline.read_bytes() if pipeline.is_file() else None
    if text is None or b"layout: %d" % LAYOUT in text:
        return LAYOUT
    return FIRST_LAYOUT if b"work/links/state.json" in text else SECOND_LAYOUT


def refresh_links() -> None:
    """Without EIBALM_DATA the last one stays, so that `dvc repro` goes on from `make repro`."""
    if data := local_data():
        write_bytes(LAST_DATA, os.fsencode(data))
    if layout() == FIRST_LAYOUT:
        nothing, link = LINKS / "nothing", LINKS / "data"
        nothing.mkdir(parents=True, exist_ok=True)
        (nothing / ".keep").write_text("\n")  # DVC warns of an empty folder
        _link(link, data or (link if link.is_dir() else nothing))
        # That file's lists miss newer modules. Through this link any change of the package reruns a stage, which warns.
        _link(LINKS / "models", PACKAGE)


def warn_if_outdated() -> None:
    cure = "Upgrade it with `eibalm init . --upgrade`."
    if layout() == FIRST_LAYOUT:
        note(
            "warning: this project's dvc.yaml is from an older eibalm, and misses some changes of code and data, "
            f"so results may be stale. {cure}"
        )
    elif layout() < LAYOUT:
        note(f"note: this project is from an older eibalm, and lacks the newer stages and columns. {cure}")


def _link(link: Path, folder: Path) -> None:
    folder = folder.resolve()
    if not link.is_symlink() or link.resolve() != folder:
        link.unlink(missing_ok=True)
        link.symlink_to(folder, target_is_directory=True)

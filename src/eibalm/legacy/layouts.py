"""Which release made a project, and the files that it gave the project."""

import re
import zipfile
from pathlib import Path

from eibalm.base.errors import UserError

# What `eibalm init` laid out. An upgrade tells the user's values from ours by it.
BASE = ".eibalm-base.zip"
# The first three layouts kept none, so these are `git archive` of their releases. No more will be needed.
EARLY_BASES = Path(__file__).with_name("laid_out")
FIRST_LAYOUT, SECOND_LAYOUT = 1, 2


def layout(project: Path = Path()) -> int | None:
    """The first dvc.yaml depends on links, and the second on stamps. From the third on, it states its number."""
    if not (project / "dvc.yaml").is_file():
        return None
    text = (project / "dvc.yaml").read_bytes()
    if stated := re.search(rb"\blayout: (\d+)", text):
        return int(stated[1])
    return FIRST_LAYOUT if b"work/links/state.json" in text else SECOND_LAYOUT


def laid_out(project: Path) -> dict[str, str]:
    """Each file's text before the user edited it. A checkout of eibalm has none."""
    base = next(filter(Path.is_file, (project / BASE, EARLY_BASES / f"{layout(project)}.zip")), None)
    if base is None:
        return {}
    try:
        with zipfile.ZipFile(base) as archive:
            files = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
            return {name: zipfile.Path(archive, name).read_text("utf-8") for name in files}
    except zipfile.BadZipFile:
        raise UserError(f"{base} is damaged. Restore it from git, or delete it.") from None

"""`eibalm init`"""

import shutil
import subprocess
from pathlib import Path

from eibalm.errors import UserError
from eibalm.locations import PACKAGE, template

FILES = ("conf", "dvc.yaml", "params.yaml", "src/run.py", "data/README.md")
HIDDEN = (".dvc/config", ".dvc/.gitignore", ".dvcignore", ".gitignore")


def run(folder: Path) -> None:
    for name in (*FILES, *HIDDEN, "src/eibalm"):
        if (folder / name).exists():
            raise UserError(f"{folder / name} exists, and init overwrites nothing. Choose a new or an empty folder.")
    for name in (*FILES, *HIDDEN):
        source, target = template() / name, folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, target)
        else:
            shutil.copyfile(source, target)
    # The stages depend on the library's files, so an upgrade reruns what it changes.
    (folder / "src" / "eibalm").symlink_to(PACKAGE, target_is_directory=True)
    if not shutil.which("git") or subprocess.run(["git", "init", "--quiet"], cwd=folder, check=False).returncode:
        (folder / ".dvc" / "config.local").write_text("[core]\n    no_scm = true\n")
    print(f"Made {folder}. Go there and run `dvc repro`.")

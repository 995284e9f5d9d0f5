"""`eibalm init`"""

import shutil
import subprocess
from pathlib import Path

from eibalm.commands.upgrade import FILES, link_package, upgrade_project
from eibalm.errors import UserError
from eibalm.locations import template


def run(folder: Path, upgrade: bool = False) -> None:
    if upgrade:
        upgrade_project(folder)
        return
    for name in (*FILES, "src/eibalm"):
        if (folder / name).exists():
            cure = "Choose a new or an empty folder, or add --upgrade."
            raise UserError(f"{folder / name} exists, and init overwrites nothing. {cure}")
    for name in FILES:
        source, target = template() / name, folder / name
        # File by file, or the project would take the modes of a read-only install.
        for file in (path for path in [source, *source.rglob("*")] if path.is_file()):
            copy = target / file.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    link_package(folder)
    if not shutil.which("git") or subprocess.run(["git", "init", "--quiet"], cwd=folder, check=False).returncode:
        (folder / ".dvc" / "config.local").write_text("[core]\n    no_scm = true\n")
    print(f"Made {folder}. Go there and run `dvc repro`.")

"""The earlier releases, from git's history."""

import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

from eibalm.base.errors import UserError
from eibalm.base.locations import cache as user_cache

RELEASES = {1: "c45beb5", 2: "36fcb96", 3: "5324d4f"}  # by the layout of their projects
RELEASE = RELEASES[1]
EIBALM = [sys.executable, "-c", "from eibalm.cli import main; main()"]


@cache
def release_folder(release: str = RELEASE) -> Path:
    folder = user_cache() / "releases" / release
    if not (folder / "src/run.py").is_file():
        archive = subprocess.run(["git", "archive", release], cwd=Path(__file__).parents[1], capture_output=True)
        if archive.returncode:
            raise UserError(f"git's history here lacks the release {release}. Use a full clone.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
    return folder

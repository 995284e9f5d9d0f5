"""An earlier release, from git's history, to measure beside today's code."""

import io
import os
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

from eibalm.errors import UserError
from eibalm.locations import cache as user_cache

RELEASE = "c45beb5"
EIBALM = [sys.executable, "-c", "from eibalm.cli import main; main()"]


@cache
def release_folder() -> Path:
    folder = user_cache() / "releases" / RELEASE
    if not (folder / "src/run.py").is_file():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True)
        if archive.returncode:
            raise UserError(f"git's history here lacks the release {RELEASE}. Use a full clone.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
    return folder


def environments() -> tuple[dict[str, str], dict[str, str]]:
    """For the release's package, and for today's."""
    today = {name: value for name, value in os.environ.items() if name not in ("MLFLOW_TRACKING_URI", "EIBALM_STORE")}
    today["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{today['PATH']}"
    today.pop("PYTHONDONTWRITEBYTECODE", None)
    if today.get("EIBALM_DATA"):
        today["EIBALM_DATA"] = str(Path(today["EIBALM_DATA"]).resolve())
    return {**today, "PYTHONPATH": str(release_folder() / "src")}, today

"""The earlier releases, from git's history.

After a change of a default in params.yaml, dvc.yaml or conf/, `python -m benchmarks.release` renews the list of
former values that `eibalm init --upgrade` reads.
"""

import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from eibalm.base.errors import UserError
from eibalm.base.files import read_yaml, write_text
from eibalm.base.locations import cache as user_cache
from eibalm.base.locations import template
from eibalm.commands.upgrade import FORMER, is_section, template_files

RELEASES = {1: "c45beb5", 2: "36fcb96"}  # by the layout of their projects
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


def former_defaults(release: Path) -> dict[str, Any]:
    former: dict[str, Any] = {}
    for name in template_files():
        old, new = release / name, template() / name
        if old.is_file() and old.suffix == ".yaml":
            former[name] = _differing(read_yaml(old), read_yaml(new))
        elif old.is_file() and old.suffix in (".py", ".md") and old.read_bytes() != new.read_bytes():
            former[name] = old.read_text("utf-8")
    return {name: values for name, values in former.items() if values}


def _differing(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    differing: dict[str, Any] = {}
    for key, value in old.items():
        if is_section(key, value) and is_section(key, new.get(key)):
            if inside := _differing(value, new[key]):
                differing[key] = inside
        elif key not in new or new[key] != value:
            differing[key] = value
    return differing


if __name__ == "__main__":
    layouts = {f"layout {number}": former_defaults(release_folder(name)) for number, name in RELEASES.items()}
    header = "# By layout and file, the values of earlier releases where today's differ.\n"
    header += "# `eibalm init --upgrade` replaces only these. `python -m benchmarks.release` writes this file.\n"
    write_text(FORMER, header + yaml.safe_dump(layouts, sort_keys=False, default_flow_style=None, width=120))

"""`eibalm init DIR --upgrade`: today's files, with the user's values in them."""

import io
import shutil
import time
from pathlib import Path
from typing import Any

import yaml

from eibalm.errors import UserError
from eibalm.files import read_yaml, write_text, yaml_editor
from eibalm.locations import LINKS, PACKAGE, template

FILES = (
    *("conf", "dvc.yaml", "params.yaml", "src/run.py", "data/README.md"),
    *(".dvc/config", ".dvc/.gitignore", ".dvcignore", ".gitignore"),
)
# The values that earlier releases gave, where today's differ. A project that still has one never chose it.
FORMER = read_yaml(Path(__file__).with_name("former_defaults.yaml"))


def upgrade_project(folder: Path) -> None:
    if not (folder / "params.yaml").is_file():
        raise UserError(f"{folder} has no params.yaml, so there is nothing to upgrade. Leave out --upgrade.")
    if (folder / "src/eibalm").is_dir() and not (folder / "src/eibalm").is_symlink():
        raise UserError(f"{folder} is a checkout of eibalm, which git brings up to date. Run `git pull` there.")
    sources = [
        file for name in FILES for file in (template() / name, *(template() / name).rglob("*")) if file.is_file()
    ]
    # All are merged before any is written, so that a file that cannot be read stops it with nothing changed.
    texts = {source.relative_to(template()): _upgraded(source, folder) for source in sources}
    backup = folder / f"backup-{time.strftime('%Y%m%d-%H%M%S')}"
    changed = [name for name, text in texts.items() if text != _text(folder / name)]
    for name in changed:
        if (folder / name).is_file():
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, backup / name)
    for name in changed:
        write_text(folder / name, texts[name])
    link_package(folder)
    for link in ("models", "state.json"):  # only the older dvc.yaml read these
        (folder / LINKS / link).unlink(missing_ok=True)
    print(f"Upgraded {', '.join(map(str, changed))}." if changed else f"{folder} is up to date.")
    if changed and backup.is_dir():
        print(f"Your values and sets are kept. The files as they were, with your comments, are in {backup}.")


def link_package(folder: Path) -> None:
    """The code that runs, for the user to read. An older dvc.yaml depends on it."""
    link = folder / "src" / "eibalm"
    link.unlink(missing_ok=True)
    link.symlink_to(PACKAGE, target_is_directory=True)


def _text(path: Path) -> str | None:
    return path.read_text("utf-8-sig", "surrogateescape") if path.is_file() else None


def _upgraded(source: Path, folder: Path) -> str:
    name = source.relative_to(template()).as_posix()
    new, old = source.read_text("utf-8"), _text(folder / name)
    if old is None or source.suffix in (".py", ".md"):
        return new
    if name == ".dvc/config":
        return _with_cache_type(old, new)
    if source.suffix != ".yaml":  # lists of files to ignore
        missing = [line for line in new.splitlines() if line not in old.splitlines()]
        return "\n".join([*old.splitlines(), *missing, ""])
    ours, theirs = yaml.safe_load(new), read_yaml(folder / name)
    if name == "dvc.yaml":
        own_stages = {key: stage for key, stage in theirs.get("stages", {}).items() if key not in ours["stages"]}
        theirs = {**theirs, "stages": own_stages}
    elif name.startswith("conf/solver/") and "solver" in ours and "solver" not in theirs:
        theirs = {"solver": theirs}
    # A project that has today's dvc.yaml has been through this, and any former value in it is the user's choice.
    former = FORMER.get(name, {}) if "work/stamps" not in (_text(folder / "dvc.yaml") or "") else {}
    merged = _merged(ours, theirs, former)
    if merged == read_yaml(folder / name):
        return old
    return new if merged == ours else _written_into(new, merged)


def _merged(ours: dict[str, Any], theirs: dict[str, Any], former: dict[str, Any]) -> dict[str, Any]:
    merged = dict(ours)
    for key, value in theirs.items():
        if key in former and value == former[key]:
            continue
        # A set's `source` is one value: the checksum of ours must not join the user's address.
        if isinstance(value, dict) and isinstance(ours.get(key), dict) and key != "source":
            merged[key] = _merged(ours[key], value, former.get(key, {}))
        else:
            merged[key] = value
    return merged


def _written_into(text: str, values: dict[str, Any]) -> str:
    """`text` with those values, and with its comments and layout."""

    def update(document: Any, wanted: dict[str, Any]) -> None:
        for key, value in wanted.items():
            if isinstance(value, dict) and isinstance(document.get(key), dict) and key != "source":
                update(document[key], value)
            elif key not in document or document[key] != value:
                document[key] = value

    editor, result = yaml_editor(), io.StringIO()
    update(document := editor.load(text), values)
    editor.dump(document, result)
    # An anchor can carry a change to another entry.
    return result.getvalue() if yaml.safe_load(result.getvalue()) == values else yaml.safe_dump(values, sort_keys=False)


def _with_cache_type(old: str, new: str) -> str:
    setting = new.partition("[cache]\n")[2]
    if "[cache]" not in old:
        return f"{old.rstrip()}\n[cache]\n{setting}"
    section = old.partition("[cache]")[2].partition("[")[0]
    return old if "type" in section else old.replace("[cache]\n", f"[cache]\n{setting}")

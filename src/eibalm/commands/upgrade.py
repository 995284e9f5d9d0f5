"""`eibalm init DIR --upgrade`: today's files, with the user's values in them."""

import shutil
import time
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic, edited_yaml, read_yaml, write_text
from eibalm.base.locations import PACKAGE, template
from eibalm.base.yaml_rules import load_yaml
from eibalm.legacy.layouts import BASE, laid_out, layout
from eibalm.legacy.projects import in_shape_of, remove_links, with_copies
from eibalm.storage.dvc_cache import mend_cache

FILES = (
    *("conf", "dvc.yaml", "params.yaml", "src/run.py", "data/README.md"),
    *(".dvc/config", ".dvc/.gitignore", ".dvcignore", ".gitignore"),
)
DVC_LISTS = ("deps", "params", "outs", "metrics", "plots")


def template_files() -> list[str]:
    paths = [path for name in FILES for path in (template() / name, *(template() / name).rglob("*"))]
    return sorted(path.relative_to(template()).as_posix() for path in paths if path.is_file())


def keep_base(folder: Path) -> None:
    with atomic(folder / BASE) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name in template_files():  # with no date, so that git sees a change only if there is one
            archive.writestr(zipfile.ZipInfo(name), (template() / name).read_bytes(), zipfile.ZIP_DEFLATED)


def upgrade_project(folder: Path) -> None:
    if not (folder / "params.yaml").is_file():
        raise UserError(f"{folder} has no params.yaml, so there is nothing to upgrade. Leave out --upgrade.")
    if (folder / "src/eibalm").is_dir() and not (folder / "src/eibalm").is_symlink():
        raise UserError(f"{folder} is a checkout of eibalm, which git brings up to date. Run `git pull` there.")
    if (layout(folder) or 0) > (layout(template()) or 0):
        raise UserError(f"{folder} is from a newer eibalm than this one. Install that release, or a later one.")
    if not (base := laid_out(folder)):
        note(f"note: {folder / BASE} is missing, so each value that differs from today's is kept as your own choice.")
    # All are merged before any is written, so that a file that cannot be read stops it with nothing changed.
    texts = {name: _upgraded(name, folder, base) for name in template_files()}
    backup = folder / f"backup-{time.strftime('%Y%m%d-%H%M%S')}"
    changed = [name for name, text in texts.items() if text != _text(folder / name)]
    for name in changed:
        if (folder / name).is_file():
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, backup / name)
    # dvc.yaml goes last: it says which layout the rest has, so an upgrade that is cut off can be run again.
    for name in sorted(changed, key=lambda name: name == "dvc.yaml"):
        write_text(folder / name, texts[name])
    keep_base(folder)
    link_package(folder)
    mend_cache(folder)
    remove_links(folder)
    print(f"Upgraded {', '.join(changed)}." if changed else f"{folder} is up to date.")
    if changed and backup.is_dir():
        print(f"Your values, sets and stages are kept. The files as they were, with your comments, are in {backup}.")


def link_package(folder: Path) -> None:
    """The code that runs, for the user to read. Only the first layout's dvc.yaml depends on it."""
    link = folder / "src" / "eibalm"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(PACKAGE, target_is_directory=True)
    except OSError:
        note(f"note: this disk takes no symbolic link, so {link} is left out. The code that runs is in {PACKAGE}.")


def _text(path: Path) -> str | None:
    return path.read_text("utf-8-sig", "surrogateescape") if path.is_file() else None


def _upgraded(name: str, folder: Path, bases: dict[str, str]) -> str:
    new, old, base = (template() / name).read_text("utf-8"), _text(folder / name), bases.get(name)
    if old is None or old == base:
        return new
    if name == ".dvc/config":
        return with_copies(old)
    if name.endswith("ignore"):
        missing = [line for line in new.splitlines() if line not in old.splitlines()]
        return "\n".join([*old.splitlines(), *missing, ""])
    if not name.endswith(".yaml") or (bases and base is None):  # the user's own, under a name that is now ours too
        return old
    ours, theirs = load_yaml(new), read_yaml(folder / name)
    given = in_shape_of(ours, load_yaml(base) if base else {})
    merged = _merged(ours, in_shape_of(ours, theirs), given, DVC_LISTS if name == "dvc.yaml" else ())
    if merged == theirs:
        return old
    text = new if merged == ours else edited_yaml(new, lambda document: _update(document, merged))
    # An anchor can carry a change to another entry.
    return text if load_yaml(text) == merged else yaml.safe_dump(merged, sort_keys=False)


def _merged(ours: dict[str, Any], theirs: dict[str, Any], given: Any, lists: Collection[str]) -> dict[str, Any]:
    """Ours, but for what the user has changed of `given`. The lists under the keys in `lists` merge item by item."""
    given = given if isinstance(given, dict) else {}
    if theirs.get("kind") != given.get("kind", theirs.get("kind")):  # our defaults are for another kind of method
        return theirs
    removed = [key for key in given if key not in theirs and given[key] == ours.get(key)]
    merged = {key: value for key, value in ours.items() if key not in removed}
    for key, value in theirs.items():
        if key in given and value == given[key]:
            continue
        if _is_section(key, value) and _is_section(key, ours.get(key)):
            merged[key] = _merged(ours[key], value, given.get(key), lists)
        elif key in lists and isinstance(value, list) and isinstance(ours.get(key, []), list):
            today, former = ours.get(key, []), given.get(key, [])
            kept = [item for item in today if item in value or item not in former]
            merged[key] = kept + [item for item in value if item not in former and item not in kept]
        else:
            merged[key] = value
    return merged


def _is_section(key: str, value: Any) -> bool:
    """A set's `source` is one value: the checksum of ours must not join the user's address."""
    return isinstance(value, dict) and key != "source"


def _update(document: Any, wanted: dict[str, Any]) -> None:
    """Only where it differs, so that the rest keeps its comments."""
    for key in set(document) - set(wanted):
        del document[key]
    for key, value in wanted.items():
        if _is_section(key, value) and _is_section(key, document.get(key)):
            _update(document[key], value)
        elif key not in document or document[key] != value:
            document[key] = value

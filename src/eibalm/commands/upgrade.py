"""`eibalm init DIR --upgrade`: today's files, with the user's values in them."""

import io
import shutil
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from eibalm.base.errors import UserError, note
from eibalm.base.files import read_yaml, write_text, yaml_editor
from eibalm.base.locations import LINKS, PACKAGE, template
from eibalm.legacy.layouts import layout
from eibalm.storage.dvc_cache import mend_cache, with_copies

FILES = (
    *("conf", "dvc.yaml", "params.yaml", "src/run.py", "data/README.md"),
    *(".dvc/config", ".dvc/.gitignore", ".dvcignore", ".gitignore"),
)
# The values that earlier releases gave, where today's differ. A project that still has one never chose it.
FORMER = Path(__file__).with_name("former_defaults.yaml")
DVC_LISTS = ("deps", "params", "outs", "metrics", "plots")


def template_files() -> list[str]:
    paths = [path for name in FILES for path in (template() / name, *(template() / name).rglob("*"))]
    return sorted(path.relative_to(template()).as_posix() for path in paths if path.is_file())


def upgrade_project(folder: Path) -> None:
    if not (folder / "params.yaml").is_file():
        raise UserError(f"{folder} has no params.yaml, so there is nothing to upgrade. Leave out --upgrade.")
    if (folder / "src/eibalm").is_dir() and not (folder / "src/eibalm").is_symlink():
        raise UserError(f"{folder} is a checkout of eibalm, which git brings up to date. Run `git pull` there.")
    # In a project with today's layout, any former value is the user's choice.
    former = read_yaml(FORMER).get(f"layout {layout(folder)}", {})
    # All are merged before any is written, so that a file that cannot be read stops it with nothing changed.
    texts = {name: _upgraded(name, folder, former.get(name, {})) for name in template_files()}
    backup = folder / f"backup-{time.strftime('%Y%m%d-%H%M%S')}"
    changed = [name for name, text in texts.items() if text != _text(folder / name)]
    for name in changed:
        if (folder / name).is_file():
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, backup / name)
    # dvc.yaml goes last: it says which layout the rest has, so an upgrade that is cut off can be run again.
    for name in sorted(changed, key=lambda name: name == "dvc.yaml"):
        write_text(folder / name, texts[name])
    link_package(folder)
    mend_cache(folder)
    for link in ("models", "state.json"):  # only the older dvc.yaml read these
        (folder / LINKS / link).unlink(missing_ok=True)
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


def _upgraded(name: str, folder: Path, former: Any) -> str:
    new, old = (template() / name).read_text("utf-8"), _text(folder / name)
    if old is None:
        return new
    if name == ".dvc/config":
        return _with_cache_type(with_copies(old), new)
    if name.endswith("ignore"):
        missing = [line for line in new.splitlines() if line not in old.splitlines()]
        return "\n".join([*old.splitlines(), *missing, ""])
    if not name.endswith(".yaml"):
        return new if old == former else old
    ours, theirs = yaml.safe_load(new), read_yaml(folder / name)
    if name.startswith("conf/solver/") and "solver" in ours and "solver" not in theirs:
        theirs, former = {"solver": theirs}, {"solver": former}
    merged = _merged(ours, theirs, former, DVC_LISTS if name == "dvc.yaml" else ())
    if merged == read_yaml(folder / name):
        return old
    return new if merged == ours else _written_into(new, merged)


def _merged(ours: dict[str, Any], theirs: dict[str, Any], former: Any, lists: Collection[str]) -> dict[str, Any]:
    """Ours, but for what the user has changed. The lists under the keys in `lists` are merged item by item."""
    merged, former = dict(ours), former if isinstance(former, dict) else {}
    for key, value in theirs.items():
        if key in former and value == former[key]:
            continue
        if is_section(key, value) and is_section(key, ours.get(key)):
            merged[key] = _merged(ours[key], value, former.get(key), lists)
        elif key in lists and isinstance(value, list) and isinstance(ours.get(key, []), list):
            today, given = ours.get(key, []), former.get(key, ours.get(key, []))
            kept = [item for item in today if item in value or item not in given]
            merged[key] = kept + [item for item in value if item not in given and item not in kept]
        else:
            merged[key] = value
    return merged


def is_section(key: str, value: Any) -> bool:
    """A set's `source` is one value: the checksum of ours must not join the user's address."""
    return isinstance(value, dict) and key != "source"


def _written_into(text: str, values: dict[str, Any]) -> str:
    """`text` with those values, and with its comments and layout."""

    def update(document: Any, wanted: dict[str, Any]) -> None:
        for key, value in wanted.items():
            if is_section(key, value) and is_section(key, document.get(key)):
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

"""MLflow keeps absolute paths to its files, and has no call to change them. A moved or copied store is mended here."""

import os
import re
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from eibalm.base.errors import UserError, note
from eibalm.base.files import atomic

# Beside these, a registered model keeps two addresses, and belongs to no experiment.
LOCATIONS = {"experiments": "artifact_location", "runs": "artifact_uri", "logged_models": "artifact_location"}
REGISTERED = ("source", "storage_location")


class Change(NamedTuple):
    table: str
    column: str
    old: str
    new: str


def follow_move(database: Path, experiment: str) -> None:
    """Point the experiment's runs and models at the mlruns/ beside `database`. The old place is left as it is.

    The files come first and the addresses last, so a move that was cut short is simply made again."""
    folder = database.with_name("mlruns")
    try:
        with closing(sqlite3.connect(database, timeout=60)) as store:
            query = "SELECT experiment_id, artifact_location FROM experiments WHERE name = ?"
            number, old = store.execute(query, [experiment]).fetchone() or (0, "")
            if not (old.startswith("file:") and old.endswith("/mlruns")):
                return
            names, changes = _folder_names(store, number), []
            if old != folder.as_uri():
                _bring_along(Path(url2pathname(urlsplit(old).path)), folder, names)
                changes += _own_changes(store, number, old, folder)
            changes += _registry_changes(store, names, folder)
            if changes:
                backup = _apply(store, changes, database)
                note(f"note: {database.name} has moved, and now uses {folder}. It was first copied to {backup.name}.")
    except sqlite3.Error as error:
        cure = "Free some space or allow writing there, then run the same command again."
        raise UserError(f"{database} cannot be told of its new place: {error}. {cure}") from None


def _folder_names(store: sqlite3.Connection, number: int) -> list[str]:
    """The experiment's folders in mlruns/."""
    runs = "SELECT run_uuid FROM runs WHERE experiment_id = :number"
    models = "SELECT 'models/' || model_id FROM logged_models WHERE experiment_id = :number"
    return [name for (name,) in store.execute(f"{runs} UNION {models}", {"number": number})]


def _own_changes(store: sqlite3.Connection, number: int, old: str, folder: Path) -> list[Change]:
    return [
        Change(table, column, address, folder.as_uri() + address.removeprefix(old))
        for table, column in LOCATIONS.items()
        for (address,) in store.execute(f"SELECT {column} FROM {table} WHERE experiment_id = ?", [number])
        if address.startswith(old)
    ]


def _registry_changes(store: sqlite3.Connection, names: list[str], folder: Path) -> list[Change]:
    """These are judged one by one, as an earlier release may have moved the runs and left them behind."""
    changes = []
    for column in REGISTERED:
        for (address,) in store.execute(f"SELECT DISTINCT {column} FROM model_versions"):
            found = re.fullmatch(r"(file:)?/.*/mlruns/(((?:models/)?[^/]+).*)", address or "")
            if found and found[3] in names:
                new = f"{folder.as_uri() if found[1] else folder}/{found[2]}"
                changes += [Change("model_versions", column, address, new)] if new != address else []
    return changes


def _apply(store: sqlite3.Connection, changes: list[Change], database: Path) -> Path:
    """All or none. Returns the backup, which is kept only if something has changed."""
    backup = database.with_name(f"{database.name}.backup-{time.strftime('%Y%m%d-%H%M%S')}")
    with atomic(backup) as partial:
        with closing(sqlite3.connect(partial)) as copy:
            store.backup(copy)
        with store:
            for table, column, old, new in changes:
                store.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [new, old])
    return backup


def _bring_along(old: Path, folder: Path, names: list[str]) -> None:
    """Files that were left behind, or were logged to the old place after the move."""
    unread = []
    for name in names:
        errors: list[OSError] = []
        for parent, _, files in os.walk(old / name, onerror=errors.append):
            for source in (Path(parent, file) for file in files):
                target = folder / source.relative_to(old)
                if not os.access(source, os.R_OK):
                    unread += [] if target.exists() else [name]
                elif not target.exists() or _is_cut_off(target, source):
                    with atomic(target) as partial:
                        shutil.copyfile(source, partial)
        if any(not isinstance(error, FileNotFoundError) for error in errors) and not (folder / name).exists():
            unread.append(name)
    if unread:
        note(
            f"warning: {old} cannot be read, so {len(set(unread))} of the runs and models may lack their files here. "
            f"Copy what it holds into {folder} once you can."
        )


def _is_cut_off(target: Path, source: Path) -> bool:
    return target.stat().st_size < source.stat().st_size and source.read_bytes().startswith(target.read_bytes())

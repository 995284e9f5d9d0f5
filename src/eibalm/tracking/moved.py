"""MLflow keeps absolute paths to its files, and has no call to change them. A moved or copied store is mended here."""

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

from eibalm.errors import note

LOCATIONS = {"experiments": "artifact_location", "runs": "artifact_uri", "logged_models": "artifact_location"}


def follow_move(database: Path, experiment: str) -> None:
    """Point the experiment and its runs at the mlruns/ beside `database`. The old place is left as it is."""
    folder = database.with_name("mlruns")
    with closing(sqlite3.connect(database, timeout=60)) as store:
        query = "SELECT experiment_id, artifact_location FROM experiments WHERE name = ?"
        number, old = store.execute(query, [experiment]).fetchone() or (None, "")
        if old == folder.as_uri() or not (old.startswith("file:") and old.endswith("/mlruns")):
            return
        backup = database.with_name(f"{database.name}.backup-{time.strftime('%Y%m%d-%H%M%S')}")
        with closing(sqlite3.connect(backup)) as copy:
            store.backup(copy)
        for (run,) in store.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", [number]):
            _bring_along(old, folder, run)
        for (model,) in store.execute("SELECT model_id FROM logged_models WHERE experiment_id = ?", [number]):
            _bring_along(old, folder, f"models/{model}")
        with store:
            for table, column in LOCATIONS.items():
                store.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE experiment_id = :number AND substr({column}, 1, length(:old)) = :old",
                    {"new": folder.as_uri(), "old": old, "number": number},
                )
    note(f"note: {database.name} has moved, and now uses {folder}. It was first copied to {backup.name}.")


def _bring_along(old: str, folder: Path, name: str) -> None:
    """Files that were left behind, or were logged to the old place after the move."""
    source = Path(unquote(urlsplit(old).path), name)
    if source.is_dir() and not (folder / name).exists():
        shutil.copytree(source, folder / name)

"""MLflow's runs that an earlier release kept in the wrong place."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from eibalm.base.errors import note
from eibalm.base.files import atomic


def recover_stray(database: Path) -> None:
    """It cut the path at a question mark, and so kept such a project's runs in a file outside it."""
    stray = Path(str(database).partition("?")[0])
    if database.exists() or not stray.is_file():
        return
    with closing(sqlite3.connect(f"{stray.as_uri()}?mode=ro", uri=True)) as store:
        try:
            store.execute("SELECT run_uuid FROM runs LIMIT 1")
        except sqlite3.Error:  # some other file has that name
            return
    with atomic(database) as partial:
        shutil.copyfile(stray, partial)
    note(f"note: this project's runs were in {stray}, and have been copied to {database.name}.")

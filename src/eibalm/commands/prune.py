"""`eibalm prune`"""

from eibalm.base.errors import UserError
from eibalm.storage.store import Store


def run(days: float) -> None:
    store = Store()
    if not days >= 0:
        raise UserError(f"--days cannot be {days:g}. Give 0 or more.")
    if not store.folder.is_dir():
        raise UserError(f"there is no store at {store.folder}. Go to the project's folder, or set EIBALM_STORE.")
    count, freed = store.prune(days)
    print(f"Deleted {count} files from {store.folder}, which freed {freed / 1e6:.1f} MB.")
    print("DVC's cache has its own copies. `dvc gc --workspace` deletes those of earlier runs.")

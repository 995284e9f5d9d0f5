"""Where things are found outside a project, and the environment variables that say so."""

import os
from pathlib import Path

from eibalm.errors import UserError

PACKAGE = Path(__file__).resolve().parent


def template() -> Path:
    """The folder with conf/, dvc.yaml and params.yaml: inside a wheel, or the checkout itself."""
    packaged = PACKAGE / "template"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def shipped_weights(network: str) -> Path:
    return PACKAGE / "weights" / f"{network}.safetensors"


def cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "eibalm"


def local_data() -> Path | None:
    name = os.environ.get("EIBALM_DATA")
    if not name:
        return None
    folder = Path(name).expanduser()
    if not folder.is_dir():
        raise UserError(f"EIBALM_DATA is '{name}', which is not a folder. Correct it or unset it.")
    return folder.resolve()


def offline() -> bool:
    return os.environ.get("EIBALM_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")

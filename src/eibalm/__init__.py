"""Edge-guided low-light image enhancement. The public surface is listed in docs/api.md."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eibalm.api import decompose, enhance, score

__all__ = ["decompose", "enhance", "score"]

# MLflow reads these when it is imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `eibalm --help` does not wait for numpy and numba.
    if name in __all__:
        from eibalm import api

        return getattr(api, name)
    raise AttributeError(f"module 'eibalm' has no attribute {name!r}")

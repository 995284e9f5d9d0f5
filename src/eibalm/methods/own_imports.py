"""The surroundings in which the user's Python code runs inside our process."""

import importlib
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from eibalm.base.errors import UserError
from eibalm.base.locations import PACKAGE
from eibalm.methods.own_files import OwnFiles
from eibalm.methods.own_sources import is_installed

# The working folder, sys.path and sys.modules belong to the whole process.
_turn = threading.RLock()


class Imports:
    """One method's own modules. Two methods may each have a model.py, and an edited one is imported anew."""

    def __init__(self, folder: Path, places: tuple[Path, ...], top_names: frozenset[str]) -> None:
        self.folder, self.top_names = folder, set(top_names)
        self.path = [str(place) for place in places]  # grows by what the code adds to sys.path
        self.modules: dict[str, ModuleType] = {}

    @contextmanager
    def entered(self, name: str, doing: str) -> Iterator[None]:
        """The code sees no arguments of ours, prints to stderr, and fails with one line."""
        with _turn, chdir(self.folder), redirect_stdout(sys.stderr), self._modules_in_place():
            usual = sys.path, sys.argv, sys.dont_write_bytecode
            # Bytecode is dated by the second, and would hide a quick edit.
            sys.path, sys.argv, sys.dont_write_bytecode = [*self.path, *sys.path], [name], True
            try:
                yield
            except UserError:
                raise
            except (Exception, SystemExit) as error:
                raise UserError(f"{name} failed {doing}: {_explained(error)}") from error
            finally:
                self.path = [place for place in sys.path if place in self.path or place not in usual[0]]
                sys.path, sys.argv, sys.dont_write_bytecode = usual

    @contextmanager
    def _modules_in_place(self) -> Iterator[None]:
        hidden = self._take_out()
        before = set(sys.modules)
        sys.modules.update(self.modules)
        try:
            yield
        finally:
            new = (name for name in set(sys.modules) - before if "." not in name)
            self.top_names.update(name for name in new if self._is_the_users(sys.modules[name]))
            self.modules = self._take_out()
            sys.modules.update(hidden)

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self.top_names}

    def _is_the_users(self, module: ModuleType) -> bool:
        file = _file(module)
        return file is not None and _is_users_file(str(file))

    def files(self) -> list[Path]:
        return [file for module in self.modules.values() if (file := _file(module))]


def imports_for(files: OwnFiles) -> Imports:
    """The same for the same code, so that a sweep imports it once."""
    importlib.invalidate_caches()
    return _imports(files.folder, tuple(files.places), frozenset(files.sources.top_names), tuple(files.stamp.items()))


@lru_cache(maxsize=8)
def _imports(folder: Path, places: tuple[Path, ...], top_names: frozenset[str], stamp: object) -> Imports:
    return Imports(folder, places, top_names)


def _file(module: ModuleType) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")
    return Path(name).absolute() if isinstance(name, str) and Path(name).is_file() else None


def _explained(error: BaseException) -> str:
    """The first cause, and the line of the user's code that met it."""
    while error.__cause__ and _is_hydras(error):
        error = error.__cause__
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users_file(frame.filename)]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    if isinstance(error, SystemExit):
        return f"it ended the program{where}. Run a script that reads its arguments as `kind: command`."
    cause = " ".join(str(error).split()).rstrip(".")
    cure = "Mend the code or its preset."
    if isinstance(error, ModuleNotFoundError):
        cure = "Install it, or give the folder that holds it as `folder` in the preset."
    return f"{type(error).__name__}: {cause}{where}. {cure}"


def _is_hydras(error: BaseException) -> bool:
    """Hydra wraps the error of an import in one of its own."""
    frames = traceback.extract_tb(error.__traceback__)
    return bool(frames) and "hydra" in Path(frames[-1].filename).parts


def _is_users_file(name: str) -> bool:
    return not (name.startswith("<") or is_installed(Path(name)) or Path(name).is_relative_to(PACKAGE))

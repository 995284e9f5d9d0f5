"""The files that decide the results of a user's own method, and where they lie."""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from eibalm.base.errors import UserError
from eibalm.base.files import digest, sha256
from eibalm.base.locations import home
from eibalm.methods.own_sources import Sources
from eibalm.methods.settings import Solver
from eibalm.photos.folders import walk

# A file that `call` or `command` names counts if it is of these kinds. Any other may be a log that the code writes.
READ_SUFFIXES = {
    *(".py", ".m", ".sh", ".jl", ".r", ".yaml", ".yml", ".toml", ".ini", ".cfg"),
    *(".pth", ".pt", ".tar", ".ckpt", ".safetensors", ".onnx", ".h5", ".pkl", ".bin", ".npy", ".npz", ".mat"),
    *(".pb", ".keras", ".hdf5", ".pdparams", ".t7"),
}


class OwnFiles:
    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        # An experiment's copy of the project lacks what git ignores, such as checkpoints, so home comes after it.
        projects = [Path.cwd(), home().absolute()]
        folders = [_plain(project / Path(solver.folder).expanduser()) for project in projects]
        self.places = list(dict.fromkeys(filter(Path.is_dir, (*folders, *projects))))
        self.folder = next(filter(Path.is_dir, folders), folders[0])
        checkpoints = [solver.checkpoint] if solver.kind == "python" and solver.checkpoint else []
        self.declared = [*solver.depends_on, *checkpoints]

        self.named = [path for text in self._texts() if (path := self.find(text))]
        program = self.find(solver.command[0]) if solver.kind == "command" and solver.command else None
        files = {
            path for path in filter(Path.is_file, self.named) if path.suffix.lower() in READ_SUFFIXES or path == program
        }
        scripts = sorted(path for path in files if path.suffix == ".py")
        self.sources = Sources(self.places, installed=solver.kind == "python")
        self.sources.follow(self._modules(), scripts)
        for path in filter(None, map(self.find, self.declared)):
            files.update(_files_in(path))
        self.files = sorted(files | self.sources.files)
        self._states = self._read_states()

    def find(self, name: str) -> Path | None:
        """The file or folder, in the first place that has it."""
        paths = (_plain(place / os.path.expanduser(name)) for place in self.places)  # noqa: PTH111
        # Unlike Path's, this test takes any text, however long.
        return next(filter(os.path.exists, paths), None) if name else None

    def reachable(self, text: str) -> str:
        """A word of the preset as the code gets it: with a full path for a file that is not in its own folder."""
        option, equals, name = _split_option(text)
        path = self.find(name)
        if path and path != _plain(self.folder / name) and (path.is_file() or "/" in name):
            return f"{option}{equals}{path}"
        return text

    def unfollowed(self) -> list[Path]:
        """What the preset names, and no edit of which would be seen."""
        followed = {place for path in self.files for place in (path, *path.parents)}
        return sorted(set(self.named) - followed - set(self.places))

    def check(self) -> None:
        if not self.folder.is_dir():
            raise UserError(f"{self.solver.name}: there is no folder {self.folder}. Correct `folder` in its preset.")
        for name in self.declared:
            if not self.find(name):
                key = "depends_on" if name in self.solver.depends_on else "checkpoint"
                raise UserError(f"{self.solver.name}: there is no {self.folder / name}. Correct `{key}` in its preset.")

    @cached_property
    def stamp(self) -> dict[str, str]:
        """Each file's hash and each library's version. A copy of the project elsewhere has the same."""
        # One name may be both in an experiment's copy and at home, and either file may be the one that is read.
        contents: dict[str, dict[str, None]] = {}
        for _, name, path in sorted((*self._place_and_name(path), path) for path in self.files):
            contents.setdefault(name, {})[sha256(path)] = None
        hashes = {name: " ".join(found) for name, found in contents.items()}
        missing = {name: "missing" for name in self.declared if not self.find(name)}
        return dict(sorted((self.sources.libraries | hashes | missing).items()))

    def hashes(self) -> dict[str, str]:
        """For the record of a run."""
        checkpoint = self.solver.kind == "python" and self.find(self.solver.checkpoint or "")
        return {"code": digest(self.stamp.items()), **({"checkpoint": sha256(checkpoint)} if checkpoint else {})}

    def edited(self) -> list[Path]:
        """The files that have changed since they were listed."""
        return [path for path, state in self._read_states().items() if state != self._states[path]]

    def _read_states(self) -> dict[Path, tuple[int, int] | None]:
        stats = {path: path.stat() if path.exists() else None for path in self.files}
        return {path: stat and (stat.st_size, stat.st_mtime_ns) for path, stat in stats.items()}

    def _place_and_name(self, path: Path) -> tuple[int, str]:
        for number, place in enumerate(self.places):
            if path.is_relative_to(place):
                return number, path.relative_to(place).as_posix()
        return len(self.places), path.as_posix()

    def _texts(self) -> Iterator[str]:
        if self.solver.kind == "command":
            yield from (text for word in self.solver.command or [] for text in {word, _split_option(word)[2]})
        else:
            yield from (value for _, value in _leaves(self.solver.call) if isinstance(value, str))

    def _modules(self) -> list[str]:
        if self.solver.kind == "python":
            return [str(value) for key, value in _leaves(self.solver.call) if key == "_target_"]
        words = self.solver.command or []
        return [f"{name}.__main__" for flag, name in pairwise(words) if flag == "-m"]


def own_stamp(solver: Solver) -> dict[str, str]:
    """Changes whenever the code, the checkpoint or a `depends_on` file does. None of the code is run."""
    return OwnFiles(solver).stamp if solver.is_own else {}


def _split_option(word: str) -> tuple[str, str, str]:
    """`--weights=a.pth` and Hydra's `weights=a.pth` in three parts. Any other word is the last part alone."""
    return word.partition("=") if re.match(r"[-+\w.]+=", word) else ("", "", word)


def _plain(path: Path) -> Path:
    """Without . and .., but with its links: an environment's python is one."""
    return Path(os.path.normpath(path))


def _files_in(path: Path) -> list[Path]:
    files = walk(path) if path.is_dir() else [path]
    return [file for file in files if file.is_file() and "__pycache__" not in file.parts]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item, key)
    else:
        yield key, value

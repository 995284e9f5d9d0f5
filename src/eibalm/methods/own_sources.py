"""Which source files and libraries the user's code imports. It is read, and never run."""

import ast
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from eibalm.base.files import digest, sha256
from eibalm.methods.registry import METHODS
from eibalm.runtime.imports import code_digest, running_nodes

LOADS_BY_NAME = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}
GENERATED = {"work", "outputs", "multirun", "reports", "mlartifacts", "mlruns"}  # in a project's own folder


class Sources:
    """`roots` are the folders in which imports are looked for before the installed packages.

    `installed` is False for a program that may run in another environment, of which ours says nothing.
    """

    def __init__(self, roots: Sequence[Path], installed: bool = True) -> None:
        self.roots, self.installed = list(roots), installed
        self.files: set[Path] = set()
        self.libraries: dict[str, str] = {}  # the version of each
        self.top_names: set[str] = set()  # of the modules that hide any others of their names
        self._modules: set[str] = set()
        self._edits_path = False

    def follow(self, modules: Iterable[str] = (), scripts: Iterable[Path] = ()) -> None:
        """A module's name may go on with a class or a function in it."""
        for script in scripts:
            self.roots.append(script.parent)
            self._read(script)
        for module in modules:
            self._import(module)
        # Code that edits sys.path may find a module in any folder of the project.
        searched: set[str] = set()
        while self._edits_path and (waiting := self._modules - searched):
            searched |= waiting
            for module in waiting:
                for folder in self._folders_with.get(module.partition(".")[0], ()):
                    self._read_along(folder, module)

    def _import(self, module: str) -> None:
        top = module.partition(".")[0]
        if module in self._modules or not top.isidentifier():
            return
        self._modules.add(module)
        if top == "eibalm":
            self.libraries[module] = code_digest(module, "eibalm.api", *(entry.module for entry in METHODS.values()))
            return
        folders = [root for root in self.roots if _file_of(root / top)]
        if not folders and top not in sys.stdlib_module_names:
            folders = self._installed(top) if self.installed else []
            # A folder with no __init__.py, such as data/, gives way to an installed package of its name.
            folders += [root for root in self.roots if (root / top).is_dir() and top not in self.libraries]
        for folder in folders:
            self.top_names.add(top)
            self._read_along(folder, module)

    def _installed(self, top: str) -> list[Path]:
        """The folders that hold an editable package, or one on PYTHONPATH. Any other counts by its version."""
        specs = (finder.find_spec(top, None) for finder in (PathFinder, *sys.meta_path) if hasattr(finder, "find_spec"))
        if not (spec := next(filter(None, specs), None)):
            return []
        places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
        if all(map(is_installed, places)):
            self.libraries[top] = _version(top) or (sha256(Path(str(spec.origin))) if spec.has_location else "")
            return []
        return [place.absolute().parent for place in places]

    def _read_along(self, folder: Path, module: str) -> None:
        """The module and each package above it."""
        for part in filter(None, module.split(".")):
            if part == "*":
                for path in sorted(folder.glob("*.py")):
                    self._read(path)
            elif file := _file_of(folder := folder / part):
                self._read(file)

    def _read(self, path: Path) -> None:
        if path in self.files:
            return
        self.files.add(path)
        try:
            nodes = list(running_nodes(path)) if path.suffix == ".py" else []
        except (SyntaxError, ValueError):  # it is reported if it is ever imported
            return
        self._edits_path |= any(map(_is_sys_path, nodes))
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self._import(alias.name)
            elif isinstance(node, ast.ImportFrom):
                self._import_from(node, path)
            elif isinstance(node, ast.Call) and _last_name(node.func) in LOADS_BY_NAME:
                self._load_by_name(node, path)

    def _import_from(self, node: ast.ImportFrom, path: Path) -> None:
        for alias in node.names:
            module = f"{node.module or ''}.{alias.name}"
            if not node.level:
                self._import(module)
            elif node.level <= len(path.parents):
                self._read_along(path.parents[node.level - 1], module)

    def _load_by_name(self, call: ast.Call, path: Path) -> None:
        name = call.args[0].value if len(call.args) == 1 and isinstance(call.args[0], ast.Constant) else None
        if isinstance(name, str) and not name.startswith(".") and not name.endswith(".py"):
            self._import(name)
            return
        for other in _python_files(path.parent):  # the name is only known when it runs
            self._read(other)

    @cached_property
    def _folders_with(self) -> dict[str, set[Path]]:
        """By name, the project's folders that hold a module or a package of that name."""
        found: dict[str, set[Path]] = {}
        for root in set(self.roots):
            for file in _python_files(root):
                for path in (file, *file.parents[: len(file.parts) - len(root.parts) - 1]):
                    found.setdefault(path.stem, set()).add(path.parent)
        return found


def is_installed(path: Path) -> bool:
    """Whether it lies among Python's own files or its installed packages."""
    return path.is_relative_to(Path(os.__file__).parent) or any(map(_holds_packages, path.parents))


@cache
def _holds_packages(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages") or any(folder.glob("*.dist-info"))


def _file_of(module: Path) -> Path | None:
    """Its source, or its compiled extension."""
    for path in (module / "__init__.py", module.with_name(f"{module.name}.py")):
        if path.is_file():
            return path
    return next(module.parent.glob(f"{module.name}.*so"), None)


def _python_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        if "pyvenv.cfg" in names or "conda-meta" in folders:  # an environment
            folders.clear()
            continue
        left_out = GENERATED if "dvc.yaml" in names else set()
        folders[:] = [name for name in folders if not name.startswith(".") and name not in left_out]
        yield from (path for name in names if name.endswith(".py") and (path := Path(parent, name)).is_file())


def _last_name(node: ast.AST) -> str | None:
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", None)


def _is_sys_path(node: ast.AST) -> bool:
    if isinstance(node, ast.ImportFrom):
        return node.module == "sys" and any(alias.name == "path" for alias in node.names)
    return isinstance(node, ast.Attribute) and node.attr == "path" and _last_name(node.value) == "sys"


@cache
def _version(top: str) -> str | None:
    """A package from a folder or a repository can change under one version, so its list of hashes counts too."""
    try:
        distribution = metadata.distribution(top)
    except metadata.PackageNotFoundError:
        if not (names := _distributions().get(top)):
            return None
        distribution = metadata.distribution(names[0])
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    hashes = (line for line in (distribution.read_text("RECORD") or "").splitlines() if line.startswith(top))
    return f"{distribution.version} {digest(hashes)}"


_distributions = cache(metadata.packages_distributions)

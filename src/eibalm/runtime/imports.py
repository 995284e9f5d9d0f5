"""Which source files and libraries a module runs, read from its imports. No list of them is kept by hand."""

import ast
import sys
from collections.abc import Collection, Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from eibalm.base.files import digest, sha256
from eibalm.base.locations import PACKAGE

DISTRIBUTIONS = {"PIL": "pillow", "skimage": "scikit-image", "yaml": "pyyaml", "hydra": "hydra-core"}

# These find, check and keep things. What they choose is written into a result's key, and they compute none of it.
BOOKKEEPING = frozenset(
    f"eibalm.{name}"
    for name in (
        *("base.errors", "base.files", "base.locations", "base.settings", "runtime.imports", "runtime.parallel"),
        *("storage.model_files", "storage.store"),
        *("methods.own_settings", "methods.settings", "methods.registry", "methods.weights"),
        *("metrics.models", "metrics.registry"),
    )
)


class Source(NamedTuple):
    files: dict[str, str]  # the sha256 of the module, and of each data file beside it that it names
    imports: frozenset[str]


def reached(*modules: str, without: Collection[str] = ()) -> set[str]:
    """These modules and all that they import, inside functions too. A library counts by its top name."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found and name not in without:
            found.add(name)
            waiting += _source(name).imports if _path(name) else []
    return found


def code_versions(modules: Collection[str]) -> dict[str, str]:
    """The hash of each of our files, and the version of each library."""
    versions = {"python": "{}.{}".format(*sys.version_info)}
    for name in sorted(modules):
        versions |= _source(name).files if _path(name) else {name: _version(name)}
    return versions


@cache
def code_digest(*modules: str) -> str:
    """Changes whenever the code that computes these modules' results does."""
    return digest(code_versions(reached(*modules, without=BOOKKEEPING)).items())


@cache
def _path(name: str) -> Path | None:
    top, *parts = name.split(".")
    if top != "eibalm":
        return None
    base = PACKAGE.joinpath(*parts)
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


@cache
def _source(name: str) -> Source:
    path = _path(name)
    assert path is not None
    data_files = {other.name: other for other in path.parent.iterdir() if other.suffix not in ("", ".py")}
    files, imports = [path], {name.rpartition(".")[0]}
    for node in running_nodes(path):
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imports.update([str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)])
        elif isinstance(node, ast.Constant) and node.value in data_files:
            files.append(data_files[str(node.value)])
    ours = {module for module in imports if _path(module)}
    libraries = {module.partition(".")[0] for module in imports} - {"", "eibalm", *sys.stdlib_module_names}
    hashes = {file.relative_to(PACKAGE).as_posix(): sha256(file) for file in files}
    # The top package imports the public functions only for those who ask for them.
    return Source(hashes, frozenset() if name == "eibalm" else frozenset(ours | libraries))


def running_nodes(path: Path) -> Iterator[ast.AST]:
    """A source file's syntax, but for what only a type checker reads."""
    return _running_nodes(ast.parse(path.read_bytes()))


def _running_nodes(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not (isinstance(node, ast.If) and isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from _running_nodes(child)


@cache
def _version(library: str) -> str:
    try:
        return version(DISTRIBUTIONS.get(library, library))
    except PackageNotFoundError:
        return "not installed"

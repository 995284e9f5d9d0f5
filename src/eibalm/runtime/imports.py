"""Which source files and libraries a module runs, read from its imports. No list of them is kept by hand.

A string that names one of our modules counts as an import. One such as f"eibalm.metrics.{name}" names a whole package.
A module says `BOOKKEEPING = True` if it only finds, checks and keeps things. What it chooses is written into a result's
key, and it computes none of it, so `code_digest` leaves out its code and all that it imports. The modules that it
names, as a registry does, count only for code that loads modules by name: see `with_registered`.
"""

import ast
import re
import sys
from collections.abc import Collection, Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

from eibalm.base.files import digest, sha256
from eibalm.base.locations import PACKAGE

BOOKKEEPING = True
DISTRIBUTIONS = {"PIL": "pillow", "skimage": "scikit-image", "yaml": "pyyaml", "hydra": "hydra-core"}


class Source(NamedTuple):
    files: dict[str, str]  # the hash of the module's code, and of each data file beside it that it names
    imports: frozenset[str]
    bookkeeping: bool = False
    registered: frozenset[str] = frozenset()  # the modules that its strings name
    loads_by_name: bool = False


def reached(*modules: str, bookkeeping: bool = True) -> set[str]:
    """These modules and all that they import, inside functions too. A library counts by its top name."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found and (bookkeeping or not _source(name).bookkeeping):
            found.add(name)
            waiting += _source(name).imports
    return found


def with_registered(modules: set[str]) -> set[str]:
    """With all that one of them can load by name: whatever the registries that it reaches name."""
    known = reached(*(name for name in modules if _source(name).loads_by_name))
    more = reached(*(registered for name in known for registered in _source(name).registered))
    return modules if more <= modules else with_registered(modules | more)


def code_versions(modules: Collection[str]) -> dict[str, str]:
    """The hash of each of our files, and the version of each library."""
    versions = {"python": "{}.{}".format(*sys.version_info)}
    for name in sorted(modules):
        versions |= _source(name).files
    return versions


@cache
def code_digest(*modules: str) -> str:
    """Changes whenever the code that computes these modules' results does. Comments and docstrings do not count."""
    return digest(code_versions(reached(*modules, bookkeeping=False)).items())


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
    if path is None:
        return Source({name: _version(name)}, frozenset())
    tree = ast.parse(path.read_bytes())
    parts = list(_running_parts(tree))
    texts = {part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)}
    files = {path: digest([[type(part).__name__ if isinstance(part, ast.AST) else repr(part) for part in parts]])}
    files |= {file: sha256(file) for file in sorted(path.parent.iterdir()) if file.name in texts and _is_data(file)}
    parent = name.rpartition(".")[0]
    imports, named = {parent, *_imported(parts, name if path.stem == "__init__" else parent)}, set(_named(texts))
    bookkeeping = any(isinstance(line, ast.Assign) and ast.unparse(line) == "BOOKKEEPING = True" for line in tree.body)
    ours = set(filter(_path, imports if bookkeeping else imports | named))
    libraries = {module.partition(".")[0] for module in imports} - {"", "eibalm", *sys.stdlib_module_names}
    return Source(
        {file.relative_to(PACKAGE).as_posix(): content for file, content in files.items()},
        # The top package imports the public functions only for those who ask for them.
        frozenset() if name == "eibalm" else frozenset(ours | libraries),
        bookkeeping,
        frozenset(filter(_path, named)),
        any(part in ("import_module", "resolve_name") for part in parts),
    )


def _is_data(file: Path) -> bool:
    return file.suffix not in ("", ".py")


def _imported(parts: list[object], package: str) -> Iterator[str]:
    for part in parts:
        if isinstance(part, ast.Import):
            yield from (alias.name for alias in part.names)
        elif isinstance(part, ast.ImportFrom):
            module = resolve_name("." * part.level + (part.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in part.names))


def _named(texts: set[str]) -> Iterator[str]:
    for text in texts:
        if found := re.fullmatch(r"(eibalm(?:\.\w+)+)(:[\w.]*)?", text):
            yield found[1]
        elif re.fullmatch(r"eibalm\.(\w+\.)+", text):
            yield from (text + file.stem for file in PACKAGE.joinpath(*text.split(".")[1:]).glob("*.py"))


def _running_parts(tree: ast.AST) -> Iterator[object]:
    """Each node, value and list's length, in an order that tells any two programs apart."""
    waiting: list[object] = [tree]
    while waiting:
        part = waiting.pop()
        if isinstance(part, list):
            running = list(filter(_runs, part))
            waiting += running
            yield len(running)
        else:
            waiting += [getattr(part, field) for field in part._fields] if isinstance(part, ast.AST) else []
            yield part


def _runs(node: object) -> bool:
    """Whether it is neither a docstring nor for a type checker alone."""
    if isinstance(node, ast.If) and isinstance(node.test, ast.Name):
        return node.test.id != "TYPE_CHECKING" or bool(node.orelse)
    return not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


@cache
def _version(library: str) -> str:
    try:
        return version(DISTRIBUTIONS.get(library, library))
    except PackageNotFoundError:
        return "not installed"

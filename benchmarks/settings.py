"""`python -m benchmarks.settings`: docs/settings.md, with the keys, defaults and limits of the typed settings.

A key's meaning is written on that page alone, and stays as it is. A new key gets a row with no meaning, to fill in.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from benchmarks.pages import table
from eibalm.base.files import write_text
from eibalm.base.settings import Settings
from eibalm.datasets.catalogue import Dataset, Source
from eibalm.edgenet.settings import EdgeTraining
from eibalm.methods.kinds import KINDS
from eibalm.methods.settings import Method
from eibalm.metrics.own_settings import MetricFile
from eibalm.own.settings import OwnTraining
from eibalm.plus.settings import PlusTraining
from eibalm.project import Project

PAGE = Path(__file__).parents[1] / "docs/settings.md"
TRAININGS = (EdgeTraining, PlusTraining, OwnTraining)
MODELS: tuple[type[Settings], ...] = (Method, *KINDS.values(), MetricFile, Project, *TRAININGS, Dataset, Source)
IN_THE_PROSE = ("solver", "name", "kind")
LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<", "multiple_of": "a multiple of ", "min_length": "length ≥"}


def renewed(page: str, models: tuple[type[Settings], ...] = MODELS) -> str:
    """A model's table follows a comment with its name. A key that several models inherit is listed under the first."""
    listed: set[tuple[type, str]] = set()
    for model in models:
        fields = {key: field for owner, key, field in _fields(model) if (owner, key) not in listed}
        listed.update((owner, key) for owner, key, _ in _fields(model))
        mark = f"<!-- {model.__name__} -->\n"
        if fields or mark in page:
            before, _, rest = page.partition(mark)
            old, gap, after = rest.rstrip("\n").partition("\n\n")
            page = f"{before}{mark}{_table(fields, old)}{gap}{after}\n"
    return page


def _fields(model: type[Settings], prefix: str = "") -> Iterator[tuple[type, str, FieldInfo]]:
    """Each with the class that declares it. The keys of a section with no table of its own are written out in full."""
    for key, field in model.model_fields.items():
        if field.exclude or key in IN_THE_PROSE or field.annotation in MODELS:
            continue
        if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
            yield from _fields(field.annotation, f"{prefix}{key}.")
        else:
            yield next(each for each in model.__mro__ if key in each.__annotations__), prefix + key, field


def _table(fields: dict[str, FieldInfo], old: str) -> str:
    """The rows keep their order. Several keys may share one."""
    cells = [line.split("|") for line in old.splitlines()[2:]]
    meanings = {tuple(key for key in re.findall("`(.+?)`", row[1]) if key in fields): row[-2].strip() for row in cells}
    meanings |= {(key,): "" for key in fields if not any(key in keys for keys in meanings)}
    rows = []
    for keys in filter(None, meanings):
        values = [_values(fields[key]) for key in keys]
        joined = "; ".join(values) if len(set(values)) > 1 else values[0]
        rows.append([", ".join(f"`{key}`" for key in keys), joined, meanings[keys]])
    return table(["Key", "Default (allowed)", "Meaning"], rows)


def _values(field: FieldInfo) -> str:
    default, text = field.get_default(call_default_factory=True), "required"
    if not field.is_required():
        text = f"`{yaml.safe_dump([default], default_flow_style=True, width=1000).strip()[1:-1]}`"
    if get_origin(field.annotation) is Literal:
        others = " or ".join(f"`{choice}`" for choice in get_args(field.annotation) if choice != default)
        return f"{text} ({others})" if field.is_required() else f"{text} (or {others})"
    limits = [(sign, getattr(rule, name, None)) for rule in field.metadata for name, sign in LIMITS.items()]
    allowed = ", ".join(f"{sign}{limit:.10g}" for sign, limit in limits if limit is not None)
    return f"{text} ({allowed})" if allowed else text


if __name__ == "__main__":
    write_text(PAGE, renewed(PAGE.read_text("utf-8")))

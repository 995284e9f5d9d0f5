"""Writing a measured table into a page of docs/."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from eibalm.base.files import fill_section


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *others = (f"| {' | '.join(row)} |" for row in (head, *rows))
    return "\n".join([first, "|---" * len(head) + "|", *others])


def fill(page: Path, text: str) -> None:
    fill_section(page, "measured", text)
    print(text)

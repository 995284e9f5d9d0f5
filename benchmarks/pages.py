"""Writing a measured table into a page of docs/."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from eibalm.files import write_text

START, END = "<!-- measured: start -->", "<!-- measured: end -->"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def fill(page: Path, text: str) -> None:
    before, rest = page.read_text("utf-8").split(START)
    write_text(page, f"{before}{START}\n{text}\n{END}{rest.split(END)[1]}")
    print(text)

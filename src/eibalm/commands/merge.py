"""`eibalm merge`"""

from pathlib import Path

from eibalm.base.errors import UserError, note
from eibalm.comparison.protocol import protocol
from eibalm.runs.sweep import Summary, merge


def run(folder: Path) -> None:
    summary = merge(folder)
    show(summary, folder)
    refuse_failures(summary)


def show(summary: Summary, folder: Path) -> None:
    print(summary.text())
    if summary.measured:
        print(protocol(summary.measured))
    for line in summary.findings():
        print(line)
    if sum(bool(best.settings) for best in summary.best) > 1 and not summary.choose_on:
        note("note: a best point flatters its own set. Add choose_on=SET to choose on one and report on the others.")
    if (folder / "summary.png").is_file():
        print(f"The plot is {folder / 'summary.png'}")
    print(f"Images and scores are in {folder}", flush=True)


def refuse_failures(summary: Summary) -> None:
    if failed := summary.failed:
        count = f"{len(failed)} of {len(summary.points)} points failed"
        raise UserError(f"{count}{', the first being' if failed[1:] else ':'} {failed[0].title}: {failed[0].error}")

"""index.html: what its template is given."""

import shutil
from pathlib import Path

import jinja2

from eibalm.base.files import write_text
from eibalm.comparison.table import Block, Table, groups_of
from eibalm.methods.registry import METHODS
from eibalm.report.cells import cut, filled_columns, in_bands, without_gaps
from eibalm.report.origin import origin
from eibalm.report.pictures import Gallery, draw_gallery
from eibalm.report.table_notes import changed_settings, column_warnings
from eibalm.report.tables import Tables
from eibalm.runs.column import INPUT, Column
from eibalm.studies.names import FIGURES
from eibalm.verdicts.answers import answers, can_judge, missing_released
from eibalm.verdicts.claim import NOT_TESTED, Claim, listed
from eibalm.verdicts.departures import departures
from eibalm.verdicts.findings import IN_WORDS, Findings

# Naming each file here makes the stage depend on it.
TEMPLATES = ("page.html", "parts.html", "page.css")
PUBLISHED_PAGE = "../published/index.html"


def write_page(
    findings: Findings, claims: list[Claim], tables: Tables, filed: list[Table], gallery: Gallery, folder: Path
) -> None:
    """`filed` are the tables that have files."""
    judging = can_judge(findings)
    page = _template().render(
        findings=findings,
        in_words=IN_WORDS,
        judging=judging,
        answers=answers(findings, claims) if judging else [],
        departures=departures(findings) if judging else None,
        tested=[claim for claim in claims if claim.verdict != NOT_TESTED],
        untested=[claim for claim in claims if claim.verdict == NOT_TESTED],
        published=PUBLISHED_PAGE if (folder.parent / "published/index.html").is_file() else None,
        warnings=_warnings(findings, judging),
        names={column.title: _meaning(findings, column) for column in findings.compared},
        tables=Tables(*([shown for table in group if (shown := without_gaps(table)).rows] for group in tables)),
        filed=[table.name for table in filed],
        blocks=page_blocks,
        freely_licensed=gallery.freely_licensed,
        drawn=draw_gallery(findings, gallery, folder),
        studies=_study_figures(findings, gallery, folder),
        origin=origin(),
    )
    write_text(folder / "index.html", page)


def page_blocks(table: Table) -> list[Block]:
    """The table in parts that fit the window, none of which has a row or column of n/a."""
    blocks = [_without_empty_columns(block) for part in in_bands(table) for block in part.blocks()]
    return [block for block in blocks if block.rows]


def _without_empty_columns(block: Block) -> Block:
    groups = [group for group, count in block.groups for _ in range(count)]
    numbers = filled_columns(block.rows, range(len(groups)))
    columns = [(groups[number], block.names[number]) for number in numbers]
    return Block(groups_of(columns), [name for _, name in columns], cut(block.rows, numbers))


def _template() -> jinja2.Template:
    files = {name: Path(__file__).with_name(name).read_text("utf-8") for name in TEMPLATES}
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(files),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")


def _warnings(findings: Findings, judging: bool) -> list[str]:
    found = [changed_settings(findings), missing_released(findings) if judging else ""]
    found += [warning for manifest in findings.present.values() for warning in manifest.warnings]
    found += column_warnings(findings, [column.name for column in findings.methods])
    return [warning for warning in found if warning]


def _meaning(findings: Findings, column: Column) -> str:
    if column == INPUT:
        return "The dark photo itself, scored as it is."
    if column.method is None:
        return "A peer: finished pictures from a folder in data/peers, which were only scored here."
    if parts := list(column.method.users_code()):
        what = "A method that the user supplied" if "method" in parts else f"It runs the user's own {listed(parts)}"
        return f"{what}. No verdict rests on it."
    if column.name in METHODS:
        return findings.entries[column.name].about
    return f"The preset {column.method.solver.name}, with this project's settings."


def _study_figures(findings: Findings, gallery: Gallery, folder: Path) -> dict[str, str]:
    """Copies them, and gives their captions. A study's JPEG shows a dataset's pictures, and its PNG never does."""
    names = [name for name in FIGURES if name in findings.figures]
    names = [name for name in names if name.endswith(".png") or not gallery.freely_licensed]
    (folder / "figures").mkdir(exist_ok=True)
    for name in names:
        shutil.copyfile(findings.figures[name], folder / "figures" / name)
    return {name: FIGURES[name] for name in names}

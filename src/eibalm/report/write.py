"""The report's folder: results, tables, figures, claims, DVC's metrics and curves, and the page."""

import shutil
from dataclasses import asdict
from pathlib import Path

import jinja2
import pandas as pd

from eibalm.comparison.latex import PREAMBLE, latex
from eibalm.comparison.table import Table
from eibalm.files import write_json, write_text
from eibalm.report.evidence import ablation_table, evidence_tables
from eibalm.report.names import FIGURES
from eibalm.report.notes import departures
from eibalm.report.pictures import lead_pictures, set_pictures
from eibalm.report.tables import comparison_tables
from eibalm.runs.frames import RESULT_COLUMNS, to_csv
from eibalm.verdicts.answer import all_claims, answer
from eibalm.verdicts.findings import PAPER_SETS, Findings
from eibalm.verdicts.verdicts import NOT_TESTED, VERDICTS, Claim, as_json

FORMAT = 1
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(findings: Findings, folder: Path, pictures: bool) -> list[Claim]:
    """Without `pictures` nothing in the folder shows a dataset's image."""
    write_text(folder / "results.csv", to_csv(findings.scores[RESULT_COLUMNS]))
    write_json(folder / "metrics.json", _means(findings))
    claims = all_claims(findings)
    stored = [as_json(asdict(claim)) for claim in claims]
    write_json(folder / "claims.json", {"format": FORMAT, "profile": findings.profile, "claims": stored})
    tables = [*evidence_tables(findings), *comparison_tables(findings), ablation_table(findings)]
    tables = [table for table in tables if table.rows]
    _write_tables(tables, folder / "tables")
    _write_curves(findings, folder / "curves")

    (folder / "figures").mkdir(exist_ok=True)
    figures = [name for name in FIGURES if name in findings.figures and (pictures or name.endswith(".png"))]
    for name in figures:
        shutil.copyfile(findings.figures[name], folder / "figures" / name)
    shown = findings.pictures if pictures else {}
    of_absent_sets = {f"table_{name}" for name in PAPER_SETS if name not in findings.present}
    page = TEMPLATES.get_template("page.html").render(
        findings=findings,
        answer=answer(findings, claims),
        departures=departures(findings),
        lead=lead_pictures(findings, folder) if shown else None,
        claims=[
            claim
            for verdict in VERDICTS
            for claim in claims
            if claim.verdict == verdict and claim.id not in of_absent_sets
        ],
        not_tested=NOT_TESTED,
        not_in_run=[about.title for name, about in PAPER_SETS.items() if name not in findings.sets],
        tables=tables,
        figures={name: FIGURES[name] for name in figures},
        sliders={dataset: set_pictures(findings, dataset, folder) for dataset in shown},
    )
    write_text(folder / "index.html", page)
    return claims


def _means(findings: Findings) -> dict:
    """For `dvc metrics show`: the method under study."""
    own = findings.scores[findings.scores.method == findings.methods[0].name].dropna(subset="value")
    return {
        dataset: rows.groupby("metric", sort=False).value.mean().round(5).to_dict()
        for dataset, rows in own.groupby("dataset", sort=False)
    }


def _write_tables(tables: list[Table], folder: Path) -> None:
    for table in tables:
        for suffix, text in (("md", table.markdown()), ("csv", table.csv()), ("tex", latex(table))):
            write_text(folder / f"{table.name}.{suffix}", text)
    inputs = "".join(f"\\input{{{table.name}.tex}}\\clearpage\n" for table in tables)
    write_text(folder / "all.tex", f"{PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n")


def _write_curves(findings: Findings, folder: Path) -> None:
    """For `dvc plots show`. A curve that was not measured is an empty table."""
    curves = {
        "energy": findings.studies.get("energy", pd.DataFrame(columns=["iteration", "energy"])),
        "training": findings.studies.get("training", pd.DataFrame(columns=["epoch", "train_loss", "val_loss"])),
        "solvers": pd.DataFrame(columns=["iteration", "AMA", "ADMM", "ours"]),
        "alpha": pd.DataFrame(columns=["alpha", "psnr"]),
    }
    if (runs := findings.studies.get("solvers_curves")) is not None:
        curves["solvers"] = runs.pivot_table("energy", "iteration", "solver").reset_index()
    if (scores := findings.studies.get("parameters")) is not None:
        curves["alpha"] = scores[scores.sweep == "alpha"].groupby("alpha").psnr.mean().reset_index()
    for name, curve in curves.items():
        write_text(folder / f"{name}.csv", to_csv(curve.round(8)))

"""The report's folder: results, tables, figures, claims, DVC's metrics and curves, and the page."""

import shutil
from dataclasses import asdict
from pathlib import Path

import jinja2
import pandas as pd

from eibalm.files import read_json, write_json, write_text
from eibalm.report.findings import Findings
from eibalm.report.names import FIGURES, method_label
from eibalm.report.study_claims import study_claims
from eibalm.report.table import Table
from eibalm.report.table_claims import table_claims
from eibalm.report.tables import build_tables
from eibalm.report.verdicts import NOT_TESTED, Claim
from eibalm.runs.scores import RESULT_COLUMNS, to_csv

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
    claims = _claims(findings)
    write_json(
        folder / "claims.json", {"format": FORMAT, "profile": findings.profile, "claims": list(map(asdict, claims))}
    )
    tables = build_tables(findings)
    _write_tables(tables, folder / "tables")
    _write_curves(findings, folder / "curves")

    (folder / "figures").mkdir(exist_ok=True)
    figures = [name for name in FIGURES if name in findings.figures and (pictures or name.endswith(".png"))]
    for name in figures:
        shutil.copyfile(findings.figures[name], folder / "figures" / name)
    shown = _copy_pictures(findings, folder / "figures") if pictures else {}
    page = TEMPLATES.get_template("page.html").render(
        findings=findings,
        claims=sorted(claims, key=lambda claim: claim.verdict == NOT_TESTED),
        tables=tables,
        figures={name: FIGURES[name] for name in figures},
        pictures=shown,
    )
    write_text(folder / "index.html", page)
    return claims


def _claims(findings: Findings) -> list[Claim]:
    claims = study_claims(findings) + table_claims(findings)
    for claim in claims:
        # Convergence is mathematics, and holds or fails on any picture.
        if findings.demo and claim.verdict != NOT_TESTED and claim.id != "convergence":
            claim.untested(f"Demo data cannot test this. There the rule gives '{claim.verdict}'. {claim.summary}")
    return claims


def _means(findings: Findings) -> dict:
    """For `dvc metrics show`: the method under study."""
    own = findings.scores[findings.scores.method == findings.methods[0]].dropna(subset="value")
    return {
        dataset: rows.groupby("metric", sort=False).value.mean().round(5).to_dict()
        for dataset, rows in own.groupby("dataset", sort=False)
    }


def _write_tables(tables: list[Table], folder: Path) -> None:
    for table in tables:
        for suffix, text in (("md", table.markdown()), ("csv", table.csv()), ("tex", table.latex())):
            write_text(folder / f"{table.name}.{suffix}", text)
    inputs = "".join(f"\\input{{{table.name}.tex}}\\clearpage\n" for table in tables)
    preamble = "\\documentclass{article}\n\\usepackage{graphicx}\n\\usepackage[margin=15mm]{geometry}\n"
    write_text(folder / "all.tex", f"{preamble}\\begin{{document}}\n{inputs}\\end{{document}}\n")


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


def _copy_pictures(findings: Findings, figures: Path) -> dict[str, list[str]]:
    """Returns the methods of each set's slider, in the order of its numbered files."""
    for dataset, source in findings.pictures.items():
        shutil.copyfile(source / "zoom.jpg", figures / f"zoom_{dataset}.jpg")
        shutil.copytree(source / "slider", figures / "slider" / dataset, dirs_exist_ok=True)
    return {
        name: list(map(method_label, read_json(source / "slider.json"))) for name, source in findings.pictures.items()
    }

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import (
    QUICK,
    ROOT,
    add_set,
    all_stages,
    cli,
    edit_params,
    pair_files,
    photo,
    shell,
    stage,
    write_files,
    zipped,
)
from scipy import stats

import eibalm
from eibalm.comparison.latex import PREAMBLE, latex
from eibalm.comparison.table import Cell, Row, Table
from eibalm.download import download
from eibalm.files import read_json
from eibalm.quoted import read_quoted
from eibalm.runs.frames import read_scores
from eibalm.verdicts.verdicts import bootstrap

AWKWARD = "=<b>é_夜 & 5% {x}|$"
LOW, HIGH = photo(104, 104), photo(104, 104, peak=240)


def pairs(low, high, names, extension="png"):
    return {f"{low}/{n}.png": LOW for n in names} | {f"{high}/{n}.{extension}": HIGH for n in names}


def serve_and_import_every_set(server):
    """Each in its known or assumed layout. Every address becomes the local server's."""
    catalogue = yaml.safe_load(Path("conf/datasets.yaml").read_text())
    archives = {
        "lol": pairs("lol_dataset/eval15/low", "lol_dataset/eval15/high", [1, 22]),
        "lol_train": pairs("our485/low", "our485/high", [2])
        | {"our485/low/3.png": LOW.T[0], "our485/high/3.png": LOW.T[1]},
        "fivek": pairs("MIT/input", "MIT/expertC", ["a0001"]),
        "lsrw": pairs("Eval/Huawei/low", "Eval/Huawei/high", [1]) | pairs("Eval/Nikon/low", "Eval/Nikon/high", [1]),
        "fusion": {"Test/Fusion/1.JPG": LOW, "Test/VV/2.jpg": LOW},
    }
    for name, entry in catalogue.items():
        if source := entry.get("source"):
            files = list(source.get("files", []))[: 6 if name == "authors" else 2]
            entry["source"] = {"url": f"{server.url}/{name}", "files": files}
            server.files[f"/{name}"] = zipped(archives.get(name, {}))
            for file in files:
                write_files(Path("served"), {file: HIGH if file.startswith(("high", "result")) else LOW})
                server.files[f"/{name}/{file}"] = Path("served", file).read_bytes()
    catalogue["mine"] = {"paired": True, "title": AWKWARD}
    Path("conf/datasets.yaml").write_text(yaml.safe_dump(catalogue))

    blur = "RealBlur/RealBlur-{}_ECC_IMCORR_centroid_itensity_ref/scene001/{}"
    files = pairs(blur.format("R", "gt"), blur.format("J", "gt"), ["gt_1"])
    files |= pairs(blur.format("R", "blur"), blur.format("J", "blur"), ["blur_1"])
    files |= {blur.format("R", "gt/gt_2.png"): LOW // 2, blur.format("J", "gt/gt_2.png"): HIGH}
    files |= pairs("mine/low", "mine/high", [AWKWARD]) | {f"peers/{AWKWARD}/lol/{n}.png": HIGH for n in (1, 22)}
    files |= {f"peers/efinet/lol/{n}.png": HIGH for n in (1, 22)}
    write_files(Path("data"), files)
    paper = yaml.safe_load(Path("conf/paper.yaml").read_text())
    for metric, value in eibalm.score(LOW // 2, HIGH, ["psnr", "ssim_volume"]).items():
        paper["realblur"]["rows"]["Img7"][metric][0] = round(value * (1 if metric == "psnr" else 100), 2)
    Path("conf/paper.yaml").write_text(yaml.safe_dump(paper, sort_keys=False))


def keep_the_rivals_local(server, monkeypatch):
    """Their weights are asked of the local server, which lacks them."""

    def locally(url, target, checksum):
        return download(f"{server.url}/{Path(url).name}", target, checksum)

    monkeypatch.setattr("eibalm.model_files.download", locally)


def test_every_set_goes_from_its_source_to_its_table(project, server, capsys, monkeypatch):
    serve_and_import_every_set(server)
    edit_params({**QUICK, "datasets": ["demo", "mine"]})
    cli("profile", "cpu")
    keep_the_rivals_local(server, monkeypatch)
    all_stages()
    report = project / "reports/cpu"
    paired = pd.read_csv(report / "tables/paired.csv", keep_default_na=False).set_index(["Dataset", "Index"])
    assert paired.loc[("SYD (absent)", "PSNR ↑"), ["measured: paper", "quoted from the paper: Ours"]].tolist() == [
        "n/a",
        "16.82",
    ]
    row = paired.loc[("LSRW (partial: 2 of 50 images)", "PSNR ↑")]
    assert float(row["measured − the paper's Ours: paper"]) == pytest.approx(
        float(row["measured: paper"]) - 16.74, abs=0.011
    )
    assert "quoted from the paper: Ours" in row["best"]
    assert "quoted from the paper: GLADNet" in row["second best"]
    messages = capsys.readouterr().err
    assert "LSRW is another edition" in messages
    assert "2 of LOL's 2 test images show a scene that is also in LOL our485" in messages
    assert messages.count("Zero-DCE lacks its model file") == 1
    assert re.search("SYD is absent.*data/SYD", messages)

    write_files(Path("data"), {"syd.zip": zipped(pairs("test/lowlight", "test/gt", ["x"], "jpg"))})
    for name in ("fetch", "enhance", "evaluate"):
        stage(name, "syd")
    stage("report")
    scores = read_scores(report / "results.csv")
    images = scores[scores.method == "paper"].dropna().groupby("dataset").image.unique().map(list).to_dict()
    assert len(images) == 12
    assert (images["lsrw"], images["realblur15"], images["fusion"]) == (["Huawei/1", "Nikon/1"], ["Img7"], ["1"])
    assert images["mine"] == [AWKWARD]
    assert scores.query("method == @AWKWARD and metric == 'psnr'").value.tolist() == [80, 80]
    for name, rows in {"paired": 3, "no_reference": 5, "realblur15_by_image": 2, "lol_all_metrics": 2}.items():
        table = pd.read_csv(report / f"tables/{name}.csv")
        assert table[table.Index.isin(["PSNR ↑", "ARISM (unit) ↑"])]["measured: paper"].count() == rows
    verdicts = {claim["id"]: claim["verdict"] for claim in read_json(report / "claims.json")["claims"]}
    assert verdicts["table_lsrw"] == verdicts["inertia"] == "not tested"
    assert verdicts["table_authors"] == "inconclusive"
    assert scores.query("method == 'efinet' and metric == 'psnr'").dropna().dataset.unique().tolist() == ["lol"]
    assert scores.query("method == 'zero_dce'").value.isna().agg(["all", "size"]).all()
    assert (
        pd.read_csv(report / "tables/authors_results.csv")["measured: input"].tolist()
        == [round(eibalm.score(LOW, HIGH, ["psnr"])["psnr"], 2)] * 2
    )
    tex = (report / "tables/paired.tex").read_text()
    assert r"{}Fivek & PSNR & 13.42 & 12.59 & 16.46 & 13.22 & \rb{17.24} & 14.79" in tex
    assert r"SSEQ & 26.28 & 25.16 & 27.03 & 28.11 & 26.26 & 35.41 & 21.38 & 39.26 & \rr{19.95} &" in tex
    if shutil.which("pdflatex"):
        shell("pdflatex", "-halt-on-error", "all.tex", cwd=report / "tables")
    assert "=&lt;b&gt;" in (page := (report / "index.html").read_text()) and "=<b>" not in page
    assert_links_hold(report)

    stage("publish")
    assert not list((project / "reports/published").rglob("*.jpg"))
    assert_links_hold(project / "reports/published")


def assert_links_hold(report):
    links = re.findall(r'(?:src|href|value)="((?!data:)[^"]+)"', (report / "index.html").read_text())
    assert links
    assert [link for link in links if not (report / link).is_file()] == []


def test_the_committed_report_is_whole():
    assert_links_hold(ROOT / "reports/published")
    assert not list((ROOT / "reports/published").rglob("*.jpg"))


def test_names_stay_plain_text(tmp_path):
    table = Table(
        "t",
        AWKWARD,
        ("Image", "Index"),
        [("measured", AWKWARD)],
        [Row(("x", f"[{AWKWARD}\\input"), [Cell("-1.5", 1)])],
        [AWKWARD],
    )
    assert table.csv().splitlines()[1].split(",")[2] == "-1.5"
    assert "<b>" not in table.markdown()
    assert len(re.findall(r"(?<!\\)\|", table.markdown().splitlines()[4])) == 4
    assert r"\textless{}b\textgreater{}\'{e}\_[U+591C] \& 5\% \{x\}\textbar{}\$\textbackslash{}input" in latex(table)
    if not shutil.which("pdflatex"):
        return
    (tmp_path / "t.tex").write_text(rf"{PREAMBLE}\begin{{document}}{latex(table)}\end{{document}}")
    shell("pdflatex", "-halt-on-error", "t.tex", cwd=tmp_path)


def test_the_transcription_agrees_with_the_papers_own_averages():
    quoted = read_quoted(ROOT / "conf")
    for table in quoted.tables.values():
        assert {len(figures) for row in table.rows.values() for figures in row.values()} == {len(table.columns)}
    for metric, rows in dict.fromkeys(("psnr", "ssim_volume"), quoted.tables["realblur"].rows).items():
        means = np.mean([rows[f"Img{n}"][metric] for n in range(1, 16)], axis=0)
        np.testing.assert_allclose(means, rows["mean"][metric], atol=0.011)


def test_the_bootstrap_is_scipys():
    values = np.random.default_rng(0).normal(1, 2, 30)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=1).confidence_interval
    assert bootstrap(pd.Series(values)).interval == pytest.approx(list(theirs), abs=0.05)
    assert bootstrap(pd.Series([3.0])).interval is None


def test_a_users_set_is_called_by_its_name_and_wrong_pairs_are_named(project, capsys):
    files = pair_files("abc", "holiday/", (64, 96))
    files["holiday/high/b.png"] = files["holiday/high/a.png"]
    write_files(Path("data"), files)
    add_set("holiday")
    edit_params({**QUICK, "datasets": ["holiday"], "evaluate.metrics": ["psnr", "loe"]})
    all_stages()
    page, warning = Path("reports/demo/index.html").read_text(), "seem to show different scenes: b."
    assert warning in page and warning in capsys.readouterr().err
    assert "The first image of holiday" in page and "demo photos" not in page
    assert "LOE" in Path("reports/demo/tables/holiday_all_metrics.md").read_text()


def test_the_committed_report_fits_a_window_and_the_readme_repeats_it(page):
    page.goto((ROOT / "reports/published/index.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    readme = (ROOT / "README.md").read_text()
    sentences = page.locator(".answer li").all_inner_texts()
    assert 1 <= len(sentences) <= 5
    assert [sentence for sentence in sentences if sentence not in readme] == []
    for claim in read_json(ROOT / "reports/published/claims.json")["claims"]:
        assert re.search(rf"\| {claim['verdict']} \|.*`{claim['id']}`", readme)

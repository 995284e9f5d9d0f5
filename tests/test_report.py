import html
import io
import json
import re
import shutil
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from unittest import mock
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import yaml
from bracket_files import bracket_files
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
from test_verdicts import PRESETS, advice, findings, part_of, program, rows, solvers, together

import eibalm
from eibalm.base.files import read_json, read_yaml
from eibalm.base.locations import PACKAGE
from eibalm.comparison.latex import PREAMBLE, latex, latex_text
from eibalm.comparison.ranking import SEES_THE_REFERENCE, not_ranked, rank
from eibalm.comparison.table import Cell, Table, TableRow, without_paths
from eibalm.datasets.catalogue import Source
from eibalm.datasets.stored import Manifest
from eibalm.download import download
from eibalm.methods.settings import Method
from eibalm.project import load_project
from eibalm.quoted import read_quoted
from eibalm.report import page as report_page
from eibalm.report.cells import notes
from eibalm.report.gathering import titled
from eibalm.report.method_tables import summary_table
from eibalm.report.paper_tables import paper_tables
from eibalm.report.pictures import Gallery
from eibalm.report.score_tables import score_tables
from eibalm.report.write import write_report
from eibalm.runs.columns import Column, column_of, columns
from eibalm.runs.cost import Cost, Costs
from eibalm.runs.frames import read_scores
from eibalm.studies.names import FOLLOWING, HELD, THEOREM
from eibalm.verdicts.answers import all_claims

AWKWARD = "=<b>é_夜 & 5% {x}|$"
TUNED = "paper (iterations = 5)"
LOW, HIGH = photo(104, 104), photo(104, 104, peak=240)


def pairs(low, high, names, extension="png"):
    return {f"{low}/{n}.png": LOW for n in names} | {f"{high}/{n}.{extension}": HIGH for n in names}


def serve_and_import_every_set(server, monkeypatch):
    """Each in its known or assumed layout. Every address becomes the local server's."""
    catalogue = read_yaml(PACKAGE / "datasets/catalogue.yaml")
    archives = {
        "lol": pairs("lol_dataset/eval15/low", "lol_dataset/eval15/high", [1, 22]),
        "lol_train": pairs("our485/low", "our485/high", [2])
        | {"our485/low/3.png": LOW.T[0], "our485/high/3.png": LOW.T[1]},
        "fivek": pairs("MIT/input", "MIT/expertC", ["a0001"]),
        "lsrw": pairs("Eval/Huawei/low", "Eval/Huawei/high", [1]) | pairs("Eval/Nikon/low", "Eval/Nikon/high", [1]),
        "fusion": {"Test/Fusion/1.JPG": LOW, "Test/VV/2.jpg": LOW},
    }
    for name, entry in catalogue.items():
        if name in ("realblur15", "fivek_sample"):  # one is imported by hand below, and the other tested with the sets
            entry["source"] = None
        entry["pieces"] = None
        if source := entry.get("source"):
            files = list(Source.parse(source).paths)[: 8 if name == "authors" else 2]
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
    printed = read_quoted().tables["realblur"].rows["Img7"]
    for metric, value in eibalm.score(LOW // 2, HIGH, ["psnr", "ssim_volume"]).items():
        monkeypatch.setitem(printed, metric, [round(value * (1 if metric == "psnr" else 100), 2), *printed[metric][1:]])


def keep_the_rivals_local(server, monkeypatch):
    """Their weights are asked of the local server, which lacks them."""

    def locally(url, target, checksum):
        return download(f"{server.url}/{Path(url).name}", target, checksum)

    monkeypatch.setattr("eibalm.storage.model_files.download", locally)


def test_every_set_goes_from_its_source_to_its_table(project, server, capsys, monkeypatch):
    serve_and_import_every_set(server, monkeypatch)
    Path("conf/solver/theirs.yaml").write_text(
        "kind: python\ncall: {_target_: numpy.sqrt, _partial_: true}\nrival: Bread\ntitle: Root"
    )
    edit_params({**QUICK, "datasets": ["demo", "mine"], "enhance.methods": ["gamma", "theirs"]})
    cli("profile", "cpu")
    edit_params({"enhance.rivals": ["efinet", "uretinex", "zero_dce"]})
    keep_the_rivals_local(server, monkeypatch)
    with mock.patch("eibalm.report.write.draw_figures", return_value=[]):  # the second report draws them
        all_stages()
    report = project / "reports/cpu"
    paired = pd.read_csv(report / "tables/paired.csv", keep_default_na=False).set_index(["Dataset", "Index"])
    assert paired.loc[("SYD (absent)", "PSNR ↑"), [f"measured: {TUNED}", "quoted from the paper: Ours"]].tolist() == [
        "n/a",
        "16.82",
    ]
    row = paired.loc[("LSRW (partial: 2 of 50 images)", "PSNR ↑")]
    assert float(row[f"measured − the paper's Ours: {TUNED}"]) == pytest.approx(
        float(row[f"measured: {TUNED}"]) - 16.74, abs=0.011
    )
    assert "quoted from the paper: Ours" in row["best"]
    assert "quoted from the paper: GLADNet" in row["second best"]
    messages = capsys.readouterr().err
    assert "LSRW is partial: 2 of 50" in messages and "FiveK is another edition" in messages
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
    for name, count in {"paired": 3, "no_reference": 5, "realblur15_by_image": 2, "lol_all_metrics": 2}.items():
        table = pd.read_csv(report / f"tables/{name}.csv")
        assert table[table.Index.isin(["PSNR ↑", "ARISM (unit) ↑"])][f"measured: {TUNED}"].count() == count
    verdicts = {claim["id"]: claim["verdict"] for claim in read_json(report / "claims.json")["claims"]}
    assert verdicts["table_lsrw"] == verdicts["inertia"] == verdicts["table_authors"] == "not tested"
    assert scores.query("method == 'efinet' and metric == 'psnr'").dropna().dataset.unique().tolist() == ["lol"]
    assert scores.query("method == 'zero_dce'").value.isna().agg(["all", "size"]).all()
    assert (
        pd.read_csv(report / "tables/authors_results.csv")["measured: input"].tolist()
        == [round(eibalm.score(LOW, HIGH, ["psnr"])["psnr"], 2)] * 2
    )
    tex = (report / "tables/paired.tex").read_text()
    assert r"& PSNR & 13.42 & 12.59 & 16.46 & 13.22 & \rb{17.24} & 14.79" in tex
    assert r"SSEQ & 26.28 & 25.16 & 27.03 & 28.11 & 26.26 & 35.41 & 21.38 & 39.26 & \rr{19.95} &" in tex
    if shutil.which("pdflatex"):
        shell("pdflatex", "-halt-on-error", "all.tex", cwd=report / "tables")
    assert "=&lt;b&gt;" in (page := (report / "index.html").read_text()) and "=<b>" not in page
    assert_links_hold(report)
    assert_tables_are_fit_to_read(report)
    assert re.findall(r'id="table-(\w+)"', page)[:4] == ["summary", "table_2", "table_3", "table_4"]
    for name, cells, measured in (("table_2", 135, 6), ("table_3", 320, 4), ("table_4", 105, 0)):
        table = pd.read_csv(report / f"tables/{name}.csv")  # only the inputs: released and the rivals did not run
        assert (table.printed.count(), table.dropna(subset="printed").measured.count()) == (cells, measured)
        assert f"{measured} of its {cells} cells" in (report / f"tables/{name}.tex").read_text()
        assert set(table.method[table.printed.isna()]) == {TUNED, "Root"}
    for path in (*report.glob("tables/*.md"), *report.glob("tables/*.csv"), report / "index.html"):
        assert str(project) not in path.read_text(), path.name
    assert page.index('class="questions"') < page.index('class="lead"') < page.index('id="question-1"')
    assert "arXiv:2403.01142" in page and metadata.version("eibalm") in page

    intervals = pd.read_csv(report / "tables/lol_intervals.csv").query("metric == 'psnr'").set_index("method")
    means = scores.query("dataset == 'lol' and metric == 'psnr'").groupby("method").value.mean()
    users = "Root"
    assert intervals.difference[users] == pytest.approx(means["theirs"] - means["paper"], abs=1e-5)
    assert intervals.low[f"'{AWKWARD}"] == pytest.approx(80 - means["paper"], abs=1e-5)
    beside = pd.read_csv(report / "tables/own_rivals.csv").set_index(["Set", "Index"]).loc["LSRW", "PSNR ↑"]
    assert beside[f"{users}: quoted from the paper"] == read_quoted().row("paired", "lsrw", "psnr")["Bread"]
    assert beside[f"{users}: measured"] == pytest.approx(means["theirs"], abs=0.006)
    cost = pd.read_csv(report / "tables/cost.csv").set_index("Method")
    assert list(cost.index) == [TUNED, "gamma", users] and cost["Networks: parameters"].notna().tolist() == [1, 0, 0]

    Path("README.md").write_text("<!-- headline: start -->\n<!-- headline: end -->\n")
    write_files(project / "data/Zero-DCE_extension/data/train_data", bracket_files(range(5)))
    stage("publish")
    published = project / "reports/published"
    on_brackets = pd.read_csv(published / "tables/test_brackets.csv").set_index(["method", "metric"])["mean"]
    assert on_brackets["gamma", "psnr"] > on_brackets["input", "psnr"]
    assert_links_hold(published)
    assert (published / "tables/table_2.tex").is_file() and not list(published.glob("tables/*_intervals.*"))
    assert_readme_repeats_the_summary(project)
    assert "cai2018learning" in (published / "references.bib").read_text()


def assert_readme_repeats_the_summary(root):
    def cells(text):
        found = set()
        for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):  # a wide table is written in parts
            headings, _, *rows = (line[2:-2].split(" | ") for line in table.splitlines())
            for row in rows:
                found |= {(row[0], heading, cell.strip("*_")) for heading, cell in zip(headings, row, strict=True)}
        return {cell for cell in found if cell[2] != "n/a"}

    shown = cells((root / "README.md").read_text().split("<!-- headline: ")[1])
    assert any(method == "gamma" and "PSNR" in heading for method, heading, _ in shown)
    assert shown <= cells((root / "reports/published/tables/summary.md").read_text())


def assert_tables_are_fit_to_read(report):
    """Each states its protocol, and has no row or column of n/a."""
    for path in report.glob("tables/*.md"):
        assert "Protocol: " in path.read_text() and "Protocol: " in path.with_suffix(".tex").read_text()
        for band in re.findall(r"(?:^\|.*\n)+", path.read_text(), re.MULTILINE):
            _, alignments, *rows = (line[2:-2].split(" | ") for line in band.splitlines())
            gaps = np.array([row[alignments.count(":--") :] for row in rows]) == "n/a"
            assert not gaps.all(axis=0).any() and not gaps.all(axis=1).any(), path.name


def assert_links_hold(report):
    links = re.findall(r'(?:src|href|value)="((?!data:|https:|#)[^"]+)"', page := (report / "index.html").read_text())
    assert links
    assert [link for link in links if not (report / unquote(link)).is_file()] == []
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))


def test_the_committed_report_is_whole():
    assert_links_hold(ROOT / "reports/published")
    assert_tables_are_fit_to_read(ROOT / "reports/published")
    assert_readme_repeats_the_summary(ROOT)


def made_up_studies():
    """Enough for every rule to set out its evidence."""
    maps = {name: {} for name in ("learned", "brightened", "classical", "zeros")}
    weights = {"none": {}, "alpha1": {}}
    inertia = [rows(8, "weight", weights, steps=steps, iteration=9) for steps in (THEOREM, FOLLOWING, HELD)]
    return solvers().studies | {
        "program": program(1),
        "advice": pd.concat(advice([0] * 6).assign(dataset=name) for name in ("dicm", "lime", "mef", "fusion", "npe")),
        "edges": rows(8, "edges", maps, dataset="held out", l1=1, correlation=0.4),
        "blocks": rows(8, "blocks", {2: {}, 6: {}}, l1=1, seed=0, width=8, batches=9),
        "inertia": pd.concat(inertia).assign(method="paper", value=0.1, arrived=True),
        "parameters": rows(8, "alpha", {10: {}, 20: {}}, method="paper", sweep="surface", beta=1, psnr=15, niqe=4),
        "convergence": pd.DataFrame({"trial": 0, "iteration": [0, 1], "theta": 1, "step": 1, "inner_steps": 200}),
    }


@pytest.fixture
def full_run(project):
    """The cpu profile with the published scores."""
    cli("profile", "cpu")
    cpu, scores, sets = load_project(), read_scores(ROOT / "reports/published/results.csv").assign(note=""), {}
    for name in cpu.datasets:
        about, files = cpu.catalogue[name], {image: [] for image in scores.image[scores.dataset == name]}
        absent = "" if files else "it needs a download"
        sets[name] = Manifest(title=about.title, paired=about.paired, expected=about.count, files=files, absent=absent)
    nearness = scores.query("dataset == 'authors' and metric == 'psnr'")
    found = replace(findings(**made_up_studies()), sets=sets, scores=scores, to_published=nearness)
    studies = found.studies | {"solvers_curves": found.studies["solvers_curves"].assign(dataset="lol", energy=1)}
    return replace(found, columns=list(map(titled, columns(cpu))), studies=studies)


def test_a_full_runs_page_is_short_and_its_tables_keep_within_the_margins(full_run, tmp_path):
    costs, report = Costs(machine="m", methods={"paper": Cost(seconds=1)}), tmp_path / "report"
    claims = write_report(full_run, report, Gallery(), costs, [replace(summary_table(full_run), name="test_brackets")])
    untested = {claim.id for claim in claims if claim.verdict == "not tested"}
    assert untested == {"table_syd", "table_realblur15", "beats_traditional_priors", "edges_better_than_smg"}
    assert (report / "index.html").read_text().count("<table") <= 50
    if shutil.which("pdflatex"):
        shell("pdflatex", "-halt-on-error", "all.tex", cwd=report / "tables")
        assert not re.findall("Overfull.*|Float too large.*", (report / "tables/all.log").read_text("latin-1"))


def test_the_papers_tables_have_our_figure_beside_each_printed_one():
    methods = {"released": {}, "efinet": {}, "bread": {}, "uretinex": {}, "gamma": {}}
    methods = {name: {"niqe": 1, "niqe_matlab": 0.125} for name in methods}
    unpaired = (findings(methods, name) for name in ("dicm", "lime", "mef", "fusion", "npe"))
    pairs = (part_of(name, {**methods, "input": {"niqe_matlab": 0}}) for name in ("fivek", "lsrw"))
    found = together(*pairs, *unpaired)
    two, three, four = paper_tables(found)
    assert [table.notes[0].partition(" cells")[0] for table in (two, three, four)] == [
        "50 of its 135",
        "0 of its 320",
        "45 of its 105",
    ]
    assert "fivek_sample (263 images) and lsrw (partial: 30 of 50 images, Huawei only)" in two.notes[0]
    cells = pd.read_csv(io.StringIO(two.csv())).set_index(["dataset", "metric", "method"])
    assert cells.loc["FiveK", "PSNR", "Ours"][:3].tolist() == [17.82, 16.82, "best"]
    assert cells.measured["LSRW", "NIQE", "Bread"] == 3.443 + 0.125
    assert cells.measured["SYD"].isna().all()
    assert r"FiveK (here, a sample) & PSNR $\uparrow$ & 13.42 & 16.82 & 12.59" in latex(two)
    assert r"& \rb{17.24} & \underline{16.24} & 14.79 & 16.31 & 15.94 & 14.94 & \rr{17.82} & \textbf{16.82}" in latex(
        two
    )
    assert "[U+" not in latex(two)
    assert "No control of this run shows that our PSNR or SSIM (volume) or SSEQ (unit) is" in two.notes[2]
    assert "Not ranked: input (" in two.notes[3]
    tuned = titled(Column("released", "released", PRESETS["released"].with_solver(alpha=40)))
    columns = paper_tables(replace(found, columns=[tuned]))[0].columns
    assert ("Ours", "here") not in columns and ("here", "released (alpha = 40.0)") in columns


def with_users(found, **presets):
    """With those columns as the user's own networks."""
    network = {"kind": "python", "call": {"_target_": "mine.Net"}}
    methods = {name: Method.parse({"solver": {"name": name, **network, **keys}}) for name, keys in presets.items()}
    ours = [column for column in found.columns if column.name not in methods]
    return replace(found, columns=[*ours, *(titled(column_of(method)) for method in methods.values())])


@pytest.fixture
def users_run():
    """On the FiveK sample, the user's method leads, and their retrained RetinexNet comes last."""
    found = part_of("fivek", {"released": {}, "efinet": {}, "gamma": {"psnr": 1}, "clahe": {"psnr": -9}})
    scores = found.scores.replace({"method": {"gamma": "mine", "clahe": "again"}})
    found = replace(found, scores=scores, columns=found.columns[:2])
    return with_users(found, mine={"title": AWKWARD}, again={"rival": "RetinexNet", "train": {}})


def test_the_users_methods_are_ranked_in_the_papers_tables_and_no_verdict_rests_on_them(users_run):
    two = paper_tables(users_run)[0]
    psnr = dict(zip(two.columns, two.rows[0].cells, strict=True))
    assert (psnr["here", AWKWARD][:2], psnr["Ours", "here"][:2]) == (("17.82", 1), ("16.82", 2))
    assert two.columns[2:4] == [("RetinexNet", "printed"), ("RetinexNet", "again (retrained)")]
    assert two.notes[0].startswith("15 of its 135 cells")
    stored = json.dumps([claim.stored() for claim in all_claims(users_run)])
    assert '"again"' not in stored and '"mine"' not in stored
    paired = score_tables(users_run)[0]
    assert paired.rows[0].keys[0] == "fivek_sample (263 images)" and "None of its sets" not in paired.markdown()
    assert "Fivek (here, a sample) & PSNR & 13.42" in latex(paired.for_the_paper)


def test_the_page_is_text_and_can_be_read_on_a_phone(users_run, tmp_path, page):
    secret = "it could not read /srv/Alice Smith/nets/a.pth"
    found = replace(users_run, warnings={"mine": [secret]}, skipped=dict.fromkeys(users_run.skipped, secret))
    write_report(
        found, tmp_path, Gallery(freely_licensed=True), Costs(machine="m", methods={"mine": Cost(note=secret)})
    )
    assert [path.name for path in tmp_path.rglob("*.*") if "Alice" in path.read_text()] == []
    cited = re.findall(r"@\w+\{(\w+),", (tmp_path / "references.bib").read_text())
    assert [key[: key.index("2")] for key in cited] == (
        ["huang", "wei", "bychkovsky", "liu", "wang", "mittal", "choi", "liu"]
    )
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "index.html").as_uri())
    assert AWKWARD in page.locator("#table-summary th").all_inner_texts()
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".claim > p").first.bounding_box()["width"] > 300
    page.locator("#table-table_2 .wide").evaluate("box => box.scrollLeft = 9999")
    assert 0 <= page.locator("#table-table_2 th.name").first.bounding_box()["x"] < 30


def by_image(*values):
    return pd.Series(values, dtype=float)


def test_only_means_over_the_same_images_are_ranked_and_a_barred_one_never():
    scores = {"a": by_image(1, 2), "b": by_image(2, 3), "c": by_image(0, 0), "lucky": by_image(9, None)}
    scores |= {"oracle": by_image(9, 9), "failed": by_image(None, None)}
    ranking = rank(scores, "psnr", {"oracle": SEES_THE_REFERENCE})
    assert ranking.places == {"a": 2, "b": 1, "c": 0, "lucky": 0, "oracle": 0, "failed": 0}
    assert not_ranked([ranking]) == ["Not ranked: oracle (sees the reference); lucky (not over the same images)."]
    assert rank(scores, "niqe").best == ["c"]
    assert rank({name: scores[name] for name in ("a", "lucky")}, "psnr").best == []
    assert rank({"a": by_image(1.001), "b": by_image(1.002)}, "psnr", digits=2).best == ["a", "b"]


def test_the_summary_has_the_main_metrics_and_does_not_rank_a_mean_with_a_gap():
    found = findings({"paper": {}, "gamma": {"niqe": 1}, "clahe": {"niqe": [-3, np.nan]}}, "lime", 4)
    table = summary_table(together(found, part_of("lsrw", {"paper": {}, "gamma": {"psnr": 1}})))
    assert table.headings == [
        "lsrw (30 of 50): PSNR ↑",
        "lsrw (30 of 50): SSIM (volume) ↑ (%)",
        "LIME (4 of 18): NIQE ↓",
    ]
    ranks = {row.keys[0]: (row.cells[0].rank, row.cells[2].rank) for row in table.rows}
    assert ranks == {"input": (0, 0), "paper": (0, 1), "gamma": (1, 0), "clahe": (0, 0)}
    assert len(table.notes) == 2 and "clahe (not over the same images)" in table.notes[1]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("no /data/alice/m.pth, or '/opt/bob/x/y.png'", "no …/m.pth, or '…/y.png'"),
        ("/mnt/My Photos/a.png is grey, and /mnt/b/c.png is not", "…/a.png is grey, and …/c.png is not"),
        ("see {cwd}/data/a.png and {home}/.cache/b", "see ./data/a.png and ~/.cache/b"),
        ("n/a in data/peers/x/, https://example.org/a/b", "n/a in data/peers/x/, https://example.org/a/b"),
    ],
)
def test_a_note_loses_its_absolute_paths(text, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert without_paths(text.format(cwd=Path.cwd(), home=Path.home())) == shown


def test_a_mean_that_rests_on_one_image_says_so():
    found = findings({"paper": {"niqe": [36] + [0] * 8}, "gamma": {"niqe": [4] + [0] * 8}}, "lime", 9)
    (note,) = [note for note in notes(found, ["lime"], ["niqe"], found.columns) if "one image" in note]
    assert note == "The mean NIQE of paper on LIME rests on one image: “0” scores 39.556, and the others 3.556."


def test_a_warning_stands_under_each_table_that_has_its_column():
    found = replace(findings({"paper": {}, "gamma": {}}), warnings={"gamma": ["its output was clipped."]})
    assert "gamma: its output was clipped." in notes(found, ["fusion"], ["niqe"], found.columns)
    assert "gamma: its output was clipped." not in notes(found, ["fusion"], ["niqe"], found.columns[:1])


def test_gaps_are_left_out_of_a_table_and_of_each_of_its_parts():
    cells = {"a": ["1", "n/a", "n/a"], "b": ["n/a", "n/a", "2"], "c": ["n/a", "n/a", "n/a"]}
    rows = [TableRow((name, "x"), list(map(Cell, texts))) for name, texts in cells.items()]
    table = Table("t", "T", ("Set", "Index"), [("g", "p"), ("g", "q"), ("g", "r")], rows, across=1).without_gaps()
    assert table.text().splitlines() == ["Set  Index  g: p  g: r", "a    x         1   n/a", "b    x       n/a     2"]
    parts = [(band.headings, [row.keys[0] for row in band.rows]) for band in table.bands()]
    assert parts == [(["g: p"], ["a"]), (["g: r"], ["b"])]
    wide = Table("t", "T", ("Set",), [("g", "p")] * 16, [TableRow(("a",), [Cell("1")] * 16)], across=15)
    assert [len(band.columns) for band in wide.bands()] == [8, 8]


def test_the_commit_is_the_packages_and_never_that_of_a_repository_around_it(tmp_path, monkeypatch):
    write_files(tmp_path, {"src/eibalm/a.py": b"", ".venv/eibalm/a.py": b""})
    identity = ("-c", "user.name=n", "-c", "user.email=n@example.org")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Start"]):
        shell("git", *command, cwd=tmp_path)
    commit = shell("git", "rev-parse", "HEAD", cwd=tmp_path)[:12]
    monkeypatch.setattr(report_page, "PACKAGE", tmp_path / "src/eibalm")
    assert report_page._origin()["Commit"] == commit
    (tmp_path / "src/eibalm/a.py").write_text("edited")
    assert report_page._origin()["Commit"] == f"{commit}, with uncommitted changes to the code"
    monkeypatch.setattr(report_page, "PACKAGE", tmp_path / ".venv/eibalm")
    assert commit not in report_page._origin()["Commit"]


def test_names_stay_plain_text_and_a_long_table_stays_on_its_pages(tmp_path):
    rows = [TableRow(("x", f"[{AWKWARD}\\input"), [Cell("-1.5", 1)])] * 120
    letters = "".join(f"{chr(code)} " for code in range(1, 0x2300) if code < 0x530 or code >= 0x2000)
    under = [AWKWARD, f"See https://example.org/{'0123456789' * 20}."]
    table = Table("t%", AWKWARD, ("Image", "Index"), [("measured", AWKWARD)], rows, under, ["odd\n\\stop"])
    assert table.csv().splitlines()[1].split(",")[2] == "-1.5"
    assert "<b>" not in table.markdown() and "Warning: odd" in table.markdown()
    assert len(re.findall(r"(?<!\\)\|", table.markdown().splitlines()[4])) == 4
    assert r"\'e\_[U+591C] \& 5\% \{x\}{\textbar}\${\textbackslash}input" in latex(table)
    assert [line for line in latex(table).splitlines() if "odd" in line] == [r"% Warning: odd \stop"]
    if not shutil.which("pdflatex"):
        return
    body = latex(table) + r"\raggedright " + latex_text(letters)
    (tmp_path / "t.tex").write_text(f"{PREAMBLE}\\begin{{document}}\n{body}\\end{{document}}")
    shell("pdflatex", "-halt-on-error", "-interaction=batchmode", "t.tex", cwd=tmp_path)
    assert not re.findall("Overfull.*|Float too large.*", (tmp_path / "t.log").read_text("latin-1"))


def test_the_transcription_agrees_with_the_papers_own_averages():
    quoted = read_quoted()
    for table in quoted.tables.values():
        assert {len(figures) for row in table.rows.values() for figures in row.values()} == {len(table.columns)}
    realblur = quoted.tables["realblur"].rows
    for metric in ("psnr", "ssim_volume"):
        means = np.mean([realblur[f"Img{n}"][metric] for n in range(1, 16)], axis=0)
        np.testing.assert_allclose(means, realblur["mean"][metric], atol=0.011)


def test_a_users_set_is_called_by_its_name_and_wrong_pairs_are_named(project, capsys, monkeypatch):
    files = pair_files("abc", "holiday/", (64, 96))
    files["holiday/high/b.png"] = files["holiday/high/a.png"]
    write_files(Path("data"), files)
    add_set("holiday")
    edit_params({**QUICK, "datasets": ["holiday"], "evaluate.metrics": ["psnr", "loe"]})
    all_stages()
    page, warning = Path("reports/demo/index.html").read_text(), "seem to show different scenes: b."
    assert warning in page and warning in capsys.readouterr().err
    assert "the demo's photos" not in html.unescape(page)
    assert "LOE" in Path("reports/demo/tables/holiday_all_metrics.md").read_text()
    assert page.index('class="lead"') < page.index("cannot judge the paper's claims") < page.index('id="scores"')
    assert "not tested" not in page and 'class="questions"' not in page
    assert_links_hold(Path("reports/demo"))
    assert_tables_are_fit_to_read(Path("reports/demo"))

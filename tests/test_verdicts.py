"""Each rule on made-up evidence whose right verdict is plain."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eibalm.comparison.paired import estimate
from eibalm.datasets.stored import Manifest
from eibalm.methods.presets import preset
from eibalm.methods.registry import METHODS
from eibalm.quoted import read_quoted
from eibalm.report.gathering import titled
from eibalm.runs.columns import Column
from eibalm.studies.names import (
    ANISOTROPIC,
    BRIGHTER,
    CORNERS,
    EXACT,
    FOLLOWING,
    FUSED,
    HELD,
    PRINTED_SOLVER,
    RELEASED_SETTINGS,
    THEOREM,
)
from eibalm.verdicts import control, edge_rules, parameter_rules, rival_rules, solver_rules
from eibalm.verdicts.answers import all_claims, answers, can_judge, missing_released
from eibalm.verdicts.claim import INCONCLUSIVE as UNSURE
from eibalm.verdicts.claim import NOT_REPRODUCED as NO
from eibalm.verdicts.claim import NOT_TESTED as UNTESTED
from eibalm.verdicts.claim import REPRODUCED as YES
from eibalm.verdicts.claim import Ruling
from eibalm.verdicts.deciding import above
from eibalm.verdicts.departures import departures
from eibalm.verdicts.findings import MATLAB_NIQES, PAPER_SETS, Findings, changes
from eibalm.verdicts.table_rules import table_claims

QUOTED = read_quoted()
PRESETS = {name: preset(name) for name in METHODS}
STUDIES = ("program", "edges", "blocks", "solvers", "inertia", "convergence", "parameters")
GOOD = {"arism_unit": 1, "niqe": -1, "fade_unit": -1}
BAD = {metric: -step for metric, step in GOOD.items()}


def column(name):
    if name in METHODS:
        return Column(name, name, PRESETS[name])
    base, _, variant = name.partition("_")
    (ablation,) = [each for each in METHODS[base].ablations if each.name == variant]
    return Column(name, name, PRESETS[base], ablation, base)


def findings(offsets=None, dataset="fusion", images=16, **studies):
    """A control scores as the paper's column for it and every other method as its "Ours", plus their offsets."""
    offsets, about, scores = offsets or {"released": {}, "paper": {}}, PAPER_SETS[dataset], []
    names = [name for name in QUOTED.tables[about.table].rows if name != "mean"] if about.by_image else range(images)
    for method, offset in offsets.items():
        for metric in {*about.metrics, *offset}:
            for n, name in enumerate(names):
                like = {**dict.fromkeys(MATLAB_NIQES, "niqe"), "arism": "arism_unit"}.get(metric, metric)
                row = QUOTED.row(about.table, name if about.by_image else dataset, like)
                step = np.resize(offset.get(metric, 0), len(names))[n]
                printed = {"efinet": "EFINet", "bread": "Bread"}.get(method, "Ours")
                scores.append((dataset, str(name), method, metric, row[printed] + step))
    table = pd.DataFrame(scores, columns=["dataset", "image", "method", "metric", "value"]).assign(note="")
    files, paired = {str(name): [] for name in names}, about.table != "no_reference"
    manifest = Manifest(title=about.title, paired=paired, expected=None if paired else 18, files=files)
    columns = [column(name) for name in offsets if name != "input"]
    skipped = dict.fromkeys(STUDIES, "it is off")
    return Findings("cpu", {dataset: manifest}, manifest, table, table[:0], columns, {}, {}, studies, skipped, QUOTED)


def together(*parts):
    sets = {name: manifest for part in parts for name, manifest in part.sets.items()}
    return replace(parts[0], sets=sets, scores=pd.concat(part.scores for part in parts))


def part_of(papers, offsets, images=None):
    """The FiveK sample, or LSRW's Huawei half. Its inputs, and so all its scores, are lower than the paper's."""
    name, count, expected = {"fivek": ("fivek_sample", 263, 263), "lsrw": ("lsrw", 30, 50)}[papers]
    inputs = {metric: QUOTED.row("paired", papers, metric) for metric in ("psnr", "ssim_volume")}
    inputs = {metric: row["Input"] - row["Ours"] for metric, row in inputs.items()}
    found = findings({"input": inputs, **offsets}, papers, images or count)
    manifest = found.sets[papers].but(title=name, expected=expected, only="Huawei" if papers == "lsrw" else "")
    lower = found.scores.value - found.scores.metric.map({"psnr": 1, "ssim_volume": 0.05}).fillna(0)
    return replace(found, sets={name: manifest}, scores=found.scores.assign(dataset=name, value=lower))


def rows(images, key, values, **more):
    return pd.DataFrame(
        [{"image": f"lol/{n}", key: name, **more, **row} for n in range(images) for name, row in values.items()]
    )


def table(found):
    papers = found.papers(next(iter(found.sets)))
    return next(claim for claim in table_claims(found) if claim.id == f"table_{papers}")


def test_an_interval_that_holds_both_answers_is_inconclusive():
    assert above(estimate(pd.Series([-0.2, 0.2] * 5)), 0.05) == UNSURE
    assert above(estimate(pd.Series([-0.02, 0.02] * 5)), 0.05) == NO
    assert above(estimate(pd.DataFrame([[-1, 1, 3]] * 20))) == UNSURE  # all images agree, but the seeds do not


@pytest.mark.parametrize("images", [3, 8, 15])
def test_an_interval_holds_the_true_mean_95_times_in_100(images):
    samples = np.random.default_rng(0).normal(1, 2, (2500, images))
    assert 0.94 <= np.mean([each.low <= 1 <= each.high for each in map(estimate, samples)]) <= 0.96
    theirs = stats.ttest_1samp(samples[0], 0).confidence_interval()
    assert estimate(pd.Series(samples[0])).interval == pytest.approx(list(theirs), abs=1e-6)
    assert estimate(pd.Series([3.0])).interval is None


def test_an_interval_allows_for_the_seeds():
    random = np.random.default_rng(0)
    samples = sum(random.normal(size=(1000, *shape)) for shape in ((8, 1), (1, 3), (8, 3)))
    assert 0.94 <= np.mean([each.low <= 0 <= each.high for each in map(estimate, samples)]) <= 0.975


EFINET = {"efinet": {"arism_unit": 0.02, "fade_unit": 0.1, "niqe": 1}}


@pytest.mark.parametrize(
    ("gap", "others", "images", "verdict", "words"),
    [
        (0.09, {"efinet": {"arism_unit": -0.02, "fade_unit": 0.1}}, 16, YES, "As near as the controls"),
        (0.11, EFINET, 16, UNSURE, "Not with the released settings: on 16 images"),
        (0, {**EFINET, "input": {}, "gamma": {}}, 16, UNSURE, "input, gamma and EFINet pass the same rule"),
        (0, {**EFINET, "gamma": BAD}, 16, YES, "+0.000 in FADE"),
        (0, {"efinet": {"fade_unit": 0.16}}, 16, UNSURE, "The controls did not show"),
        (0, {}, 16, UNSURE, "The controls did not show"),
        (0, EFINET, 14, UNTESTED, "14 of 18"),
    ],
)
def test_an_unpaired_table_is_judged_with_the_controls_tolerance(gap, others, images, verdict, words):
    claim = table(findings({"released": {"fade_unit": gap}, "paper": BAD, **others}, images=images))
    assert (claim.method, claim.verdict) == ("released", verdict)
    assert words in claim.summary
    assert claim.verdicts["paper"] == (UNTESTED if verdict == UNTESTED else UNSURE)


@pytest.mark.parametrize(
    ("dataset", "gap", "verdict"),
    [("fivek", 0.09, YES), ("fivek", 0.2, NO), ("fivek", [-2, 2.4], UNSURE), ("lsrw", 0.2, UNSURE)],
)
def test_only_the_set_whose_settings_were_released_can_refute_a_table(dataset, gap, verdict):
    claim = table(findings({"released": {"psnr": gap}, "paper": {"psnr": 3}, "efinet": {}}, dataset))
    assert claim.verdicts == {"released": verdict, "paper": UNSURE}
    assert claim.rulings["paper"].sentence.startswith("Not with our settings")


@pytest.mark.parametrize("matlab", MATLAB_NIQES)
@pytest.mark.parametrize(("control_gap", "is_used"), [(0.2, True), (0.4, False)])
def test_the_control_says_whether_matlabs_niqe_is_the_papers(matlab, control_gap, is_used):
    efinet = {"arism_unit": -0.02, "fade_unit": 0.1, "niqe": 1, matlab: control_gap}
    found = findings({"released": {matlab: 0.25}, "efinet": efinet})
    assert control.papers_niqe(found) == (matlab if is_used else "niqe")
    assert table(found).verdict == (UNSURE if is_used else YES)


def test_an_outlier_among_the_controls_widens_its_own_sets_tolerance_alone_and_a_part_sets_none():
    def off(dataset, efinet, bread):
        return findings({"efinet": {"fade_unit": efinet}, "bread": {"fade_unit": bread}}, dataset)

    half = part_of("lsrw", {"efinet": {"fade_unit": 9}, "bread": {"fade_unit": 9}})
    found = together(off("dicm", 0.7, 0.05), off("mef", -0.1, 0.02), half)
    assert [control.tolerances(found, name)["fade_unit"] for name in ("dicm", "mef", "lsrw")] == [0.7, 0.1, 0.1]
    assert "psnr" not in control.tolerances(found, "lsrw")
    assert "fade_unit" not in control.tolerances(together(off("dicm", 0.7, 0.05), off("mef", 0.2, 0.02)), "mef")


def advice(gaps, images=16):
    """ARISM less the printed figure: as released, at the four corners, and brighter."""
    printed = QUOTED.row("no_reference", "fusion", "arism_unit")["Ours"]
    runs = zip([RELEASED_SETTINGS, *CORNERS, BRIGHTER], gaps, strict=True)
    return rows(
        images, "settings", {name: {"arism_unit": printed + gap} for name, gap in runs}, dataset="fusion", brightness=99
    )


@pytest.mark.parametrize(
    ("corner", "controls", "verdict"),
    [(-0.03, EFINET, NO), (-0.01, EFINET, UNSURE), (0.03, EFINET, UNSURE), (-0.03, {}, UNSURE)],
    ids=["all miss", "one is near", "one is beyond", "no control"],
)
def test_table_iv_is_refuted_only_if_no_advised_setting_comes_near(corner, controls, verdict):
    offsets = {"released": {"arism_unit": -0.04}, "paper": BAD, **controls}
    found = findings(offsets, advice=advice([-0.04, -0.05, -0.04, corner, -0.04, 0]))
    claim = table(found)
    assert claim.verdicts == {"released": verdict, "paper": UNSURE}
    assert ("On Fusion it misses the printed scores" in answers(found, all_claims(found))[0][1]) == (verdict == NO)
    assert ("is 1.227 to 1.247, where the paper prints 1.277" in claim.summary) == (verdict == NO)
    json.dumps(claim.stored())


def gains(psnr, spread=2):
    return {"psnr": [psnr - spread, psnr + spread], "ssim_volume": [-0.05, 0.05]}


@pytest.mark.parametrize(
    ("papers", "offsets", "images", "verdict", "words"),
    [
        ("fivek", {"released": gains(0), "gamma": gains(-0.9)}, None, YES, "fivek_sample (263 images), it gains 4.39"),
        # 1.97 · 2 · √(1/263) is 0.24 dB, and with the paper's 600 images 0.29.
        ("fivek", {"released": gains(0.275)}, None, YES, "where the paper prints 4.40 and 15.09"),
        ("fivek", {"released": gains(0.35)}, None, UNSURE, "Not with the released settings"),
        ("fivek", {"released": gains(-0.5)}, None, NO, "Not with the released settings"),
        ("fivek", {"released": gains(-3)}, 20, UNSURE, "partial: 20 of 263"),
        ("fivek", {"released": gains(0)}, 8, UNSURE, "too few"),
        ("lsrw", {"released": gains(0)}, None, YES, "30 of 50 images, Huawei only"),
        # 2.05 · 2.03 · √(1/30) is 0.76 dB, and as ours are 30 of the paper's 50 images, 0.48.
        ("lsrw", {"released": gains(0.45)}, None, YES, "the gain depends on the images"),
        ("lsrw", {"released": gains(0.5)}, None, UNSURE, "Not with the released settings"),
        ("lsrw", {"released": gains(-3)}, None, UNSURE, "Not with the released settings"),
        ("lsrw", {"released": gains(0), "gamma": gains(0), "clahe": gains(0)}, None, UNSURE, "gamma and clahe pass"),
    ],
)
def test_a_part_of_a_set_is_judged_on_its_gain_over_the_input(papers, offsets, images, verdict, words):
    claim = table(part_of(papers, {**offsets, "paper": gains(-3)}, images))
    assert claim.verdicts == {"released": verdict, "paper": UNSURE}
    assert words in claim.summary
    assert json.loads(json.dumps(claim.stored()))["evidence"]["rests_on"][0] in claim.summary


def test_the_sample_stands_for_fivek_only_where_the_papers_pairs_are_lacking():
    offsets = {"released": gains(3), "gamma": {}}
    sample, real = part_of("fivek", offsets), findings(offsets, "fivek")
    other_rendition = findings({"input": {}, **offsets}, "fivek")
    for found, used in ((sample, sample), (together(sample, real), real), (together(sample, other_rendition), sample)):
        assert [found.ours("fivek")] == list(used.sets)
        for claim in all_claims(found):
            if claim.id in ("table_fivek", "beats_no_solver"):
                assert claim.images == [found.images_of(found.ours("fivek"))]


@pytest.mark.parametrize(
    ("papers", "offsets", "verdict", "words"),
    [
        ("fivek", {}, YES, "on fivek_sample (263 images) it wins 4 of 4 comparisons, and loses none"),
        ("fivek", {"released": {"niqe": 9}, "zero_dce": {"psnr": 9}}, YES, "Against EFINet and Bread"),
        ("fivek", {"bread": {"psnr": [-9, 12]}}, UNSURE, "wins 3 of 4"),
        ("fivek", {"bread": {"ssim_volume": 0.1}}, NO, "loses to Bread in SSIM"),
        (
            "lsrw",
            {"bread": {"ssim_volume": 0.1}},
            UNSURE,
            "Huawei only) it wins 3 of 4 comparisons, and loses to Bread",
        ),
        ("fivek", {"gamma": {}, "clahe": {}}, UNSURE, "gamma and clahe pass"),
    ],
)
def test_the_best_on_pairs_wins_every_comparison_with_the_papers_rivals(papers, offsets, verdict, words):
    found = part_of(papers, {"released": {}, "efinet": {}, "bread": {}, **offsets})
    claim = rival_rules.best_on_pairs(found)
    assert claim.verdicts == {"released": verdict, "paper": UNTESTED}
    assert words in claim.summary
    assert rival_rules.beats_rivals(found).verdict == UNTESTED
    assert ("the lead on paired photos" in answers(found, all_claims(found))[2][1]) == (verdict != UNSURE)


def program(equal):
    runs = {"as_released": {"equal_pixels": equal}, "no_edges": {"psnr": 20.0005}, "as_printed": {"equal_pixels": 0.01}}
    return rows(2, "variant", runs, psnr=20, ssim_volume=0.8, equal_pixels=0.98)


@pytest.mark.parametrize(("equal", "verdict", "words"), [(1, YES, "every pixel"), (0.98, NO, "98.0% of the pixels")])
def test_the_authors_pictures_are_an_identity_that_two_images_decide(equal, verdict, words):
    claim = table(findings(dataset="authors", program=program(equal)))
    assert claim.verdicts == {"released": verdict, "paper": UNSURE}
    assert words in claim.summary
    assert table(findings(dataset="authors")).verdict == UNTESTED


def test_the_edge_term_leads_the_departures_with_its_measured_effect():
    first = departures(findings(program=program(1))).rows[0]
    assert first["Measured effect"].startswith("With no edge term: under 0.001 dB, under 0.01 SSIM points.")
    assert "Measured effect" not in departures(findings()).rows[0]


TINY = {metric: step / 1000 for metric, step in GOOD.items()}
CONTESTS = [
    (GOOD, {}, YES),
    (BAD, {}, NO),
    (TINY, {}, NO),
    ({"arism_unit": [-1, 1], "niqe": [-1, 1], "fade_unit": -1}, {}, UNSURE),
    (GOOD, {"input": GOOD}, YES),
    (GOOD, {"input": GOOD, "clahe": GOOD}, UNSURE),
]


@pytest.mark.parametrize(("gain", "stand_ins", "verdict"), [*CONTESTS, ({**GOOD, "niqe": 1}, {}, UNSURE)])
def test_the_edge_prior_and_the_solver_must_gain_enough_to_matter(gain, stand_ins, verdict):
    ablations = {"released_edge_none": {}, "released_edge_working": GOOD}
    found = findings({"released": gain, "paper": GOOD, **ablations, **stand_ins})
    assert edge_rules.edge_prior(found).verdicts == {"released": verdict, "paper": UNTESTED}
    claim = rival_rules.beats_no_solver(findings({"released": gain, "gamma": {}, **stand_ins}))
    assert claim.verdicts == {"released": verdict, "paper": UNTESTED}


@pytest.mark.parametrize(
    ("offset", "stand_ins", "verdict"),
    [
        ({}, {}, YES),  # the paper's own figures
        ({"arism_unit": -1}, {}, NO),
        ({"niqe": 1, "fade_unit": 1}, {}, NO),
        ({"niqe": 1}, {}, UNSURE),
        ({"arism_unit": [-1, 1]}, {}, UNSURE),
        ({}, {"gamma": {}, "clahe": {}}, UNSURE),
    ],
)
def test_the_rivals_are_beaten_by_the_highest_arism_and_competitive_scores(offset, stand_ins, verdict):
    rivals = {"efinet": {"arism": 0}, "uretinex": {"arism_unit": 9}}
    claim = rival_rules.beats_rivals(findings({"released": {"arism": -1, **offset}, **rivals, **stand_ins}, "mef"))
    assert claim.verdicts == {"released": verdict, "paper": UNTESTED}
    counted = {(each["against"], each["metric"]) for each in claim.measured["comparisons"] if each["counts"]}
    assert counted == {("efinet", "arism_unit"), ("efinet", "niqe"), ("efinet", "fade_unit")}
    assert "arism" in [each["metric"] for each in claim.measured["comparisons"]]


def test_a_loss_that_the_paper_concedes_does_not_count():
    claim = rival_rules.beats_rivals(findings({"released": {"niqe": 1, "fade_unit": 1}, "efinet": {}}))
    assert claim.verdict == YES


WIN = {"psnr": 1, "ssim_volume": 0.01}


@pytest.mark.parametrize(
    ("gain", "stand_ins", "verdict"),
    [
        (WIN, {}, YES),
        ({**WIN, "psnr": -1}, {}, NO),
        ({**WIN, "psnr": [-1, 1]}, {}, UNSURE),
        (WIN, {"gamma": WIN, "clahe": WIN}, UNSURE),
    ],
)
def test_traditional_priors_are_beaten_on_most_of_realblur(gain, stand_ins, verdict):
    found = findings({"released": gain, "qspe": {}, **stand_ins}, "realblur15")
    assert rival_rules.beats_traditional_priors(found).verdicts == {"released": verdict, "paper": UNTESTED}


@pytest.mark.parametrize(
    ("learned", "images", "verdict"),
    [({}, 8, YES), ({}, 7, UNSURE), ({"l1": 1.5}, 8, NO), ({"correlation": 0.55}, 8, NO), ({}, 0, UNTESTED)],
)
def test_learned_edges_must_beat_the_brightened_input_too(learned, images, verdict):
    maps = {"learned": {"l1": 0.5, "correlation": 0.7, **learned}, "brightened": {"l1": 2, "correlation": 0.6}}
    scores = rows(images, "edges", {**maps, "classical": {}, "zeros": {}}, dataset="held out", l1=1, correlation=0.4)
    assert edge_rules.learned_edges(findings(edges=scores)).verdict == verdict


@pytest.mark.parametrize(
    ("l1", "size", "verdict", "words"),
    [
        ({2: 2, 6: 1, 8: 1}, {}, YES, "8 blocks have 1.0000"),
        ({2: 1, 6: 2, 8: 2}, {}, NO, "2 blocks have 1.0000"),
        ({2: 2, 6: 1, 8: 0.5}, {}, NO, "8 blocks have 0.5000"),
        ({2: 2, 6: 1}, {}, UNSURE, "no deeper network ran"),
        ({2: 1, 6: 2}, {"width": 8}, UNSURE, "too small"),
        ({2: 1, 6: 2}, {"batches": 800}, UNSURE, "too small"),
        ({1: 2, 2: 1}, {}, UNTESTED, "must hold 6"),
    ],
)
def test_six_blocks_need_a_deeper_network_and_a_full_training(l1, size, verdict, words):
    depths, size = {depth: {"l1": value} for depth, value in l1.items()}, {"width": 64, "batches": 10**6, **size}
    claim = edge_rules.six_blocks(
        findings(blocks=pd.concat(rows(8, "blocks", depths, seed=n, **size) for n in range(3)))
    )
    assert claim.verdict == verdict
    assert words in claim.summary


def solvers(arrival=None, end=None, anisotropic=None, images=8):
    """Algorithm 1 has `arrival` and `end` over what the others have."""
    usual = {solver: {} for solver in (EXACT, FUSED, "AMA", "ADMM")}
    arrivals = {**usual, PRINTED_SOLVER: arrival or {}, ANISOTROPIC: anisotropic or {}}
    ends = {**usual, PRINTED_SOLVER: end or {}, ANISOTROPIC: anisotropic or {}}
    return findings(
        solvers=rows(images, "solver", arrivals, iteration=100, seconds=1, arrived=True, admm_penalty=1),
        solvers_curves=rows(images, "solver", ends, iteration=500, gap=1e-3, psnr=15),
    )


FAST, ACCURATE = {"iteration": 50, "seconds": 0.5}, {"gap": 1e-4, "psnr": 16}


@pytest.mark.parametrize(
    ("arrival", "end", "images", "verdict"),
    [
        (FAST, ACCURATE, 8, YES),
        (FAST, ACCURATE, 7, UNSURE),
        ({"iteration": 200, "seconds": 2}, ACCURATE, 8, NO),
        (FAST, {"gap": 1e-2, "psnr": 15.05}, 8, NO),
        ({"iteration": 50, "seconds": 2}, ACCURATE, 8, UNSURE),
        (FAST, {"gap": 1e-2, "psnr": 16}, 8, UNSURE),
    ],
)
def test_the_algorithm_must_be_both_faster_and_more_accurate(arrival, end, images, verdict):
    assert solver_rules.faster_than("AMA", solvers(arrival, end, images=images)).verdicts == {"paper": verdict}


@pytest.mark.parametrize(
    ("run", "verdict"), [({"psnr": 15.4}, YES), ({"psnr": 14}, NO), ({"gap": np.nan}, NO), ({"arrived": False}, UNSURE)]
)
def test_anisotropic_tv_must_converge_to_a_like_picture(run, verdict):
    assert solver_rules.anisotropic_tv(solvers(anisotropic=run)).verdict == verdict


@pytest.mark.parametrize(("theta", "step", "verdict"), [(0.5, 1e-4, YES), (1.5, 1e-4, NO), (0.5, 0.5, UNSURE)])
def test_one_rise_refutes_the_lemma(theta, step, verdict):
    traces = pd.DataFrame({"trial": 0, "iteration": [0, 1, 2], "theta": [2, 1, theta], "step": [np.nan, 1, step]})
    assert solver_rules.convergence(findings(convergence=traces.assign(inner_steps=200))).verdict == verdict


@pytest.mark.parametrize(
    ("method", "iterations", "verdict"),
    [
        ("paper", {THEOREM: 90, FOLLOWING: 120, HELD: 100}, YES),
        ("paper", {THEOREM: 100, FOLLOWING: 120, HELD: 88}, UNSURE),
        ("paper", {THEOREM: 100, FOLLOWING: 120, HELD: 98}, NO),
        ("released", {FOLLOWING: 90, HELD: 90}, YES),
        ("released", {FOLLOWING: 120, HELD: 90}, UNSURE),
        ("released", {FOLLOWING: 50, HELD: 100}, NO),  # shorter steps only trip the stop sooner
    ],
)
def test_inertia_must_save_iterations_by_its_own_effect(method, iterations, verdict):
    runs = pd.concat(
        rows(8, "weight", {"none": {"iteration": 100}, "alpha1": {"iteration": count}}, steps=steps)
        for steps, count in iterations.items()
    ).assign(method=method, value=0.1, arrived=True)
    claim = parameter_rules.inertia(findings(inertia=runs))
    assert (claim.method, claim.verdict) == (method, verdict)
    assert parameter_rules.inertia(findings(inertia=runs.assign(arrived=False))).verdict == UNTESTED
    cut_off = parameter_rules.inertia(findings(inertia=runs.assign(arrived=runs.image == runs.image.iloc[0])))
    assert cut_off.verdict == (UNSURE if verdict == NO else verdict)


@pytest.mark.parametrize(
    ("points", "verdict", "lies"),
    [
        ({20: {"psnr": 15.5}}, YES, "inside"),
        ({5: {"psnr": 17}}, UNSURE, "below"),
        ({20: {"psnr": 13.5}, 40: {}, 50: {"psnr": 15.1}}, NO, "above"),
        ({41: {"psnr": 15.1}}, YES, "within a step of"),
        ({20: {"niqe": 5, "psnr": 15.1}}, UNSURE, "inside"),
    ],
)
def test_stability_holds_on_the_surface_and_fails_within_the_advice(points, verdict, lies):
    grid = {5: {}, 10: {}, 20: {}, 50: {}, **points}
    scores = rows(8, "alpha", grid, method="released", sweep="surface", beta=1, psnr=15, niqe=4)
    claim = parameter_rules.stability(findings(parameters=scores))
    assert claim.verdicts == {"released": verdict, "paper": UNTESTED}
    assert f"{lies} the advised" in claim.summary
    assert f"α = {claim.tables[1].rows[0]['α']}," in claim.summary


def test_claims_json_keeps_its_ids_and_keys_and_names_each_verdicts_method():
    found = findings({"released": BAD, "paper": GOOD, "gamma": {}})
    stored = {claim.id: json.loads(json.dumps(claim.stored())) for claim in all_claims(found)}
    former = (
        "learned_edges",
        "six_blocks",
        "faster_than_ama",
        "faster_than_admm",
        "inertia",
        "stability",
        "convergence",
    )
    assert {*former, "edge_prior", "beats_rivals", *(f"table_{name}" for name in PAPER_SETS)} < set(stored)
    entry = stored["beats_no_solver"]
    assert list(entry) == ["id", "claim", "rule", "verdict", "summary", "evidence"]
    assert (entry["verdict"], entry["evidence"]["method"]) == (NO, "released")
    assert entry["evidence"]["verdicts"] == {"released": NO, "paper": YES}
    assert {stored[name]["verdict"] for name in (*former, "anisotropic_tv", "edges_better_than_smg")} == {UNTESTED}


def test_each_answer_is_two_or_three_sentences():
    found = findings({"released": BAD, "paper": GOOD, "gamma": {}, **EFINET}, program=program(1))
    found = together(found, part_of("lsrw", {"released": gains(0)}))
    numbers, method, claims = texts = [text for _, text in answers(found, all_claims(found))]
    assert {len(re.findall(r"\.( |$)", text)) for text in texts} <= {2, 3}
    assert "On a part of LSRW its gain agrees" in numbers and "On Fusion we cannot tell" in numbers
    assert "moves by under 0.001 dB" in method
    assert "For the authors' program we rule out the lead on unpaired photos" in claims
    assert "For the method as printed, with our settings, we confirm the lead on unpaired photos" in claims


def test_without_the_program_as_released_the_verdicts_are_on_paper_and_say_why():
    found = findings({"paper": GOOD, "gamma": {}})
    assert {claim.method for claim in all_claims(found)} == {"paper"}
    assert "add released to enhance.methods" in missing_released(found)
    tuned = PRESETS["released"].but(solver=PRESETS["released"].solver.but(alpha=40))
    found = replace(findings(), columns=[Column("released", "released", tuned)])
    assert found.to_judge == ["paper"]
    assert missing_released(found) == "released ran with alpha = 40.0, so no verdict rests on it."
    assert not missing_released(findings())


def test_no_verdict_rests_on_studies_that_ran_the_users_code():
    found = solvers(FAST, ACCURATE)
    assert YES in {claim.verdicts.get("paper") for claim in all_claims(found)}
    mine = PRESETS["paper"].with_solver(regulariser={"_target_": "mine.Huber"})
    claims = all_claims(found := replace(found, in_studies=mine))
    assert {claim.rulings["paper"] for claim in claims} == {
        (UNTESTED, "paper ran with the user's own regulariser, so no verdict rests on it.")
    }
    assert "AMA" not in answers(found, claims)[2][1]


def test_no_verdict_rests_on_a_column_with_the_users_regulariser():
    found = findings({"paper": GOOD, "gamma": {}})
    assert rival_rules.beats_no_solver(found).verdict == YES
    mine = PRESETS["paper"].with_solver(regulariser={"_target_": "mine.Huber"})
    claims = all_claims(replace(found, columns=[Column("paper", "paper", mine), column("gamma")]))
    assert {(claim.verdict, "user's own regulariser" in claim.summary) for claim in claims} == {(UNTESTED, True)}


@pytest.mark.parametrize("where", ["column", "studies"])
@pytest.mark.parametrize("change", [{"model": "swapped", "brightness": -3.0}, {"edge": "none"}])
def test_a_verdict_on_paper_needs_the_printed_model_at_our_settings(where, change):
    found = replace(solvers(FAST, ACCURATE), in_studies=PRESETS["paper"].with_solver(title="Printed"))
    assert YES in {claim.verdicts.get("paper") for claim in all_claims(found)}
    other = PRESETS["paper"].but(**change) if "edge" in change else PRESETS["paper"].with_solver(**change)
    changed = titled(Column("paper", "paper", other))
    found = replace(found, columns=[changed]) if where == "column" else replace(found, in_studies=other)
    for claim in all_claims(found):
        assert claim.stored()["evidence"]["verdicts"]["paper"] == UNTESTED
        for key, value in change.items():
            assert f"{key} = {value}" in changed.title and f"{key} = {value}" in claim.rulings["paper"].sentence


def test_the_shipped_presets_are_our_settings():
    assert [change for name, method in PRESETS.items() for change in changes(name, method)] == []


def test_no_verdict_rests_on_a_baseline_with_other_settings():
    found = findings({"paper": GOOD, "gamma": {}})
    darker = Column("gamma", "gamma", PRESETS["gamma"].with_solver(brightness=-3))
    assert rival_rules.beats_no_solver(replace(found, columns=[column("paper"), darker])).verdict == UNTESTED


def test_the_users_own_set_judges_nothing():
    found = solvers(FAST, ACCURATE)
    assert YES in {claim.verdict for claim in all_claims(found)}
    own = replace(found, sets={"mine": found.training})
    assert not can_judge(own)
    assert {claim.verdict for claim in all_claims(own)} == {UNTESTED}


@pytest.mark.parametrize("peer", ["released", "efinet"])
@pytest.mark.parametrize("listed", [False, True])
def test_no_verdict_rests_on_a_folder_with_a_methods_name(peer, listed):
    found = findings({"released": {}, "efinet": {}})
    assert rival_rules.beats_rivals(found).verdict == table(found).verdict == YES
    if listed:
        found = replace(found, without_weights={peer})
    else:
        found = replace(found, columns=[each for each in found.columns if each.name != peer])
    assert rival_rules.beats_rivals(found).verdict == UNTESTED
    assert table(found).verdict == (UNTESTED if peer == "released" else UNSURE)


def test_on_whole_pictures_niqe_alone_can_refute_stability():
    scores = rows(8, "alpha", {10: {}, 20: {"niqe": 5}}, method="paper", sweep="surface", beta=1, psnr=15, niqe=4)
    assert parameter_rules.stability(findings(parameters=scores)).verdict == NO


def test_a_lead_is_not_reproduced_without_all_the_metrics_that_it_is_claimed_in():
    for rule, dataset, metric in (
        (rival_rules.beats_rivals, "mef", "arism_unit"),
        (rival_rules.best_on_pairs, "lsrw", "psnr"),
    ):
        found = findings({"released": {}, "efinet": {}}, dataset)
        assert rule(found).verdict == YES
        assert rule(replace(found, scores=found.scores[found.scores.metric == metric])).verdict == UNSURE


def test_the_third_answer_counts_both_methods_and_only_the_papers_claims():
    found = findings({"released": GOOD, "gamma": {}})
    rulings = {"released": Ruling(UNSURE, ""), "paper": Ruling(NO, "")}
    claims = [claim.ruled(rulings) if claim.id == "edge_prior" else claim for claim in all_claims(found)]
    assert answers(found, claims)[2][1].startswith("None that we tested is reproduced.")

"""Each rule on made-up evidence whose right verdict is plain."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from eibalm.datasets.stored import Manifest
from eibalm.methods.settings import method_from
from eibalm.quoted import read_quoted
from eibalm.report.evidence import evidence_tables
from eibalm.report.notes import notes
from eibalm.runs.column import Column
from eibalm.studies.labels import EXACT, FUSED, HELD, PRINTED_SOLVER, THEOREM
from eibalm.verdicts import contests, control, study_claims, table_claims
from eibalm.verdicts.answer import answer
from eibalm.verdicts.findings import NO_REFERENCE, Findings
from eibalm.verdicts.verdicts import Claim, bootstrap, judge

CLAIM = Claim("", "", "")


def rows(images, key, values, **more):
    return pd.DataFrame([{"image": n, key: name, **row, **more} for n in range(images) for name, row in values.items()])


def blocks(images, cost, width=64, seeds=3):
    depths = {2: {"l1": 1}, 6: {"l1": cost}}
    return pd.concat(rows(images, "blocks", depths, seed=seed, width=width, batches=10**6) for seed in range(seeds))


@pytest.mark.parametrize(
    ("cost", "images", "verdict"),
    [(0.5, 8, "reproduced"), (1.5, 8, "not reproduced"), (0.5, 7, "inconclusive"), (1.5, 7, "inconclusive")],
)
def test_verdicts_follow_the_evidence_and_need_eight_images(cost, images, verdict):
    ours = {"iteration": 100 * cost, "seconds": cost}
    runs = {**dict.fromkeys((PRINTED_SOLVER, EXACT, FUSED), ours), "AMA": {"iteration": 100, "seconds": 1}}
    sweeps = [
        rows(images, "weight", {"none": {"iteration": 100}, "alpha1": ours}, steps=THEOREM),
        rows(images, "weight", {"alpha1": {"iteration": 1}}, steps=HELD),
    ]
    edges = rows(images, "edges", {"learned": {"l1": cost}, "classical": {"l1": 1}}, correlation=1, seen_in_training=0)
    surface = rows(images, "alpha", {10: {"psnr": 15}, 20: {"psnr": 15 + cost}}, sweep="surface", beta=1, niqe=4)
    judged = [
        study_claims._speed("AMA", CLAIM, rows(images, "solver", runs, arrived=True, admm_penalty=1)),
        study_claims._inertia(CLAIM, pd.concat(sweeps).assign(arrived=True, value=0.1)),
        study_claims._edges(CLAIM, edges),
        study_claims._blocks(CLAIM, blocks(images, cost)),
        study_claims._stability(CLAIM, surface),
    ]
    assert [claim.verdict for claim in judged] == [verdict] * 5


def test_a_compact_network_or_one_seed_cannot_decide_the_depth():
    for scores in (blocks(9, 1.5, width=8), blocks(9, 0.5, width=8), blocks(9, 1.5, seeds=1)):
        assert study_claims._blocks(CLAIM, scores).verdict == "inconclusive"


def test_one_rise_refutes_the_lemma():
    for last, verdict in ((0.5, "reproduced"), (1.5, "not reproduced")):
        traces = pd.DataFrame({"trial": 0, "iteration": [0, 1, 2], "theta": [2, 1, last], "step": [np.nan, 1, 1e-4]})
        assert study_claims._convergence(CLAIM, traces).verdict == verdict


def test_an_interval_that_holds_both_answers_is_inconclusive():
    assert judge(bootstrap(pd.Series([-0.2, 0.2] * 5)), claimed=0.05) == "inconclusive"
    assert judge(bootstrap(pd.Series([-0.02, 0.02] * 5)), claimed=0.05) == "not reproduced"
    assert judge(bootstrap(pd.DataFrame([[-1, 1, 3]] * 20))) == "inconclusive"  # all images agree, but the seeds do not


def findings(offsets, images=16):
    """On Fusion, each method scores as the paper's column for it, plus its offsets."""
    quoted, scores = read_quoted(ROOT / "conf"), []
    for method, offset in offsets.items():
        for metric in NO_REFERENCE:
            value = quoted.row("no_reference", "fusion", metric)["EFINet" if method == "efinet" else "Ours"]
            scores += [("fusion", str(n), method, metric, value + offset.get(metric, 0), "") for n in range(images)]
    table = pd.DataFrame(scores, columns=["dataset", "image", "method", "metric", "value", "note"])
    fusion = Manifest(title="Fusion", paired=False, expected=18, files={str(n): [] for n in range(images)})
    columns = [Column(name, name, method_from(name, {})) for name in offsets]
    return Findings("cpu", {"fusion": fusion}, fusion, table, table[:0], columns, {}, {}, {}, {}, {}, {}, {}, quoted)


@pytest.mark.parametrize(
    ("gap", "control_gap", "images", "verdict"),
    [
        (0.1, 0, 16, "reproduced"),
        (0.2, 0, 16, "not reproduced"),
        (0.2, 0.1, 16, "inconclusive"),
        (0, 0, 14, "not tested"),
    ],
)
def test_a_table_is_judged_on_paper_with_the_control_allowed_for(gap, control_gap, images, verdict):
    found = findings(
        {"paper": {"fade_unit": gap}, "recovered": {}, "efinet": {"fade_unit": control_gap, "niqe": 1}}, images
    )
    (claim,) = [claim for claim in table_claims.table_claims(found) if claim.id == "table_fusion"]
    assert claim.verdict == verdict
    assert f"{images} of 18" in claim.summary
    if images == 16:
        assert "recovered meets the rule" in claim.summary
        assert [control.comparable(found, metric) for metric in NO_REFERENCE] == [True, False, True]


@pytest.mark.parametrize(
    ("arism", "others", "verdict"), [(1, -1, "reproduced"), (-1, 1, "not reproduced"), (-1, -1, "inconclusive")]
)
def test_beating_the_rivals_minds_each_metrics_direction(arism, others, verdict):
    offsets = {"paper": {"arism_unit": arism, "niqe": others, "fade_unit": others}, "efinet": {}, "uretinex": {}}
    assert contests.beats_rivals(findings(offsets)).verdict == verdict
    conceded = [(c.against, c.metric) for c in contests.against_rivals(findings(offsets)) if not c.counts]
    assert conceded == [("efinet", "niqe"), ("efinet", "fade_unit")]
    del offsets["uretinex"]
    assert contests.beats_rivals(findings(offsets)).verdict == "not tested"


@pytest.mark.parametrize("peer", ["paper", "efinet", "uretinex"])
@pytest.mark.parametrize("listed", [False, True])
def test_no_verdict_rests_on_a_folder_with_a_methods_name(peer, listed):
    found = findings({"recovered": {}, "paper": {}, "efinet": {}, "uretinex": {}})
    if listed:
        found = replace(found, without_weights={peer})
    else:
        found = replace(found, columns=[column for column in found.columns if column.name != peer])
    assert contests.beats_rivals(found).verdict == "not tested"
    (claim,) = [claim for claim in table_claims.table_claims(found) if claim.id == "table_fusion"]
    assert claim.verdict == ("not tested" if peer == "paper" else "reproduced")
    assert ("control" in [table.name for table in evidence_tables(found)]) == (peer != "efinet")
    assert f"data/peers/{peer}" in " ".join(notes(found, ["fusion"], {"niqe"}, found.compared))
    found = replace(found, to_published=found.scores)
    claims = [contests.beats_rivals(found), *table_claims.table_claims(found)]
    assert ("(paper: " in " ".join(answer(found, claims))) == (peer != "paper")

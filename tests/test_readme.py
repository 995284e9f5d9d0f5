"""The README's findings are written by hand. When a verdict changes, change the words, and then the test."""

import json

import pandas as pd
import pytest
from helpers import ROOT

PARAGRAPH = "\n\n"
UNPAIRED_SETS = ["dicm", "lime", "mef", "fusion", "npe"]


@pytest.fixture(scope="module")
def evidence():
    claims = json.loads((ROOT / "reports/published/claims.json").read_text())["claims"]
    return {claim["id"]: claim["evidence"] for claim in claims}


@pytest.fixture(scope="module")
def findings():
    section = (ROOT / "README.md").read_text().split("## What we found\n")[1]
    bullets = f"\n{section.split(PARAGRAPH)[1]}".split("\n- ")[1:]
    return [" ".join(bullet.replace("**", "").split()) for bullet in bullets]


def counted(evidence, method):
    return [each for each in evidence["comparisons"] if each["counts"] and each["method"] == method]


def test_each_finding_is_a_short_sentence_or_two(findings):
    assert len(findings) == 7
    assert all(finding.count(". ") <= 1 and len(finding.split()) <= 36 for finding in findings)


def test_the_program_gives_the_published_pictures(findings, evidence):
    assert "two published pictures to the last pixel" in findings[0]
    assert evidence["table_authors"]["verdicts"]["released"] == "reproduced"
    assert list(evidence["table_authors"]["equal_pixels"]["released"].values()) == [1, 1]


def test_the_gains_on_the_paired_sets_agree_and_the_program_leads_on_fivek(findings, evidence):
    assert "is near the printed one" in findings[1] and "depends on the images" in findings[1]
    assert all(evidence[table]["released_meets_the_rule"] for table in ("table_fivek", "table_lsrw"))
    assert "beats the three rival networks that we ran on FiveK, but not on LSRW" in findings[2]
    comparisons = counted(evidence["best_on_pairs"], "released")
    assert len({each["against"] for each in comparisons}) == 3
    assert {each["outcome"] for each in comparisons if each["dataset"] == "fivek_sample"} == {"better"}
    assert "worse" in {each["outcome"] for each in comparisons if each["dataset"] == "lsrw"}


def test_three_of_the_unpaired_sets_differ(findings, evidence):
    assert "misses the printed one on three of the five sets" in findings[3]
    tables = [evidence[f"table_{dataset}"] for dataset in UNPAIRED_SETS]
    assert sum(table["verdicts"]["released"] == "not reproduced" for table in tables) == 3
    assert sum(table["released_meets_the_rule"] for table in tables) == 2


def test_the_program_is_another_method_and_its_edges_do_nothing(findings, evidence):
    assert "not the method that the paper describes" in findings[4]
    assert max(evidence["table_authors"]["equal_pixels"]["paper"].values()) < 0.5
    assert "make no difference" in findings[4]
    assert evidence["edge_prior"]["verdicts"]["released"] == "not reproduced"
    assert {each["outcome"] for each in counted(evidence["edge_prior"], "released")} == {"too small"}


def test_the_printed_equations_converge_and_do_not_beat_a_curve(findings, evidence):
    assert "converge in our trials" in findings[5]
    assert evidence["convergence"]["verdicts"]["paper"] == "reproduced"
    assert "lose to a plain brightening curve more often than they win" in findings[5]
    outcomes = [each["outcome"] for each in counted(evidence["beats_no_solver"], "paper")]
    assert outcomes.count("worse") > outcomes.count("better")


@pytest.mark.parametrize(("table", "cells"), [("table_2", 135), ("table_4", 105)])
def test_the_count_of_measured_cells_is_the_tables(table, cells):
    frame = pd.read_csv(ROOT / f"reports/published/tables/{table}.csv")
    assert len(frame) == cells
    assert f"| {frame.measured.count()} of {cells}" in (ROOT / "README.md").read_text()


@pytest.mark.parametrize("claim", ["faster_than_ama", "faster_than_admm"])
def test_the_solver_is_slower_than_the_other_two(findings, evidence, claim):
    assert "is slower than our versions" in findings[6]
    assert evidence[claim]["verdicts"]["paper"] == "not reproduced"
    for saved in evidence[claim]["saved_by_algorithm_1"].values():
        assert max(saved["interval"]) < 0

"""The README's findings are written by hand. When a verdict changes, change the words, and then the test."""

import json

import pytest
from helpers import ROOT

UNPAIRED_SETS = ["dicm", "lime", "mef", "fusion", "npe"]


@pytest.fixture(scope="module")
def evidence():
    claims = json.loads((ROOT / "reports/published/claims.json").read_text())["claims"]
    return {claim["id"]: claim["evidence"] for claim in claims}


@pytest.fixture(scope="module")
def findings():
    section = (ROOT / "README.md").read_text().split("## What we found\n")[1]
    bullets = section.split("\n\n")[0].split("\n- ")[1:]
    return [" ".join(bullet.split()) for bullet in bullets]


def counted(evidence, method):
    return [each for each in evidence["comparisons"] if each["counts"] and each["method"] == method]


def test_there_are_five_findings_of_one_sentence_each(findings):
    assert len(findings) == 5
    assert not any(". " in finding for finding in findings)


def test_the_program_gives_the_published_pictures(findings, evidence):
    assert "two published example pictures to the last pixel" in findings[0]
    assert evidence["table_authors"]["verdicts"]["released"] == "reproduced"
    assert list(evidence["table_authors"]["equal_pixels"]["released"].values()) == [1, 1]


def test_the_program_is_another_method_and_its_edges_do_nothing(findings, evidence):
    assert "not the method that the paper describes" in findings[1]
    assert max(evidence["table_authors"]["equal_pixels"]["paper"].values()) < 0.5
    assert "make no difference" in findings[1]
    assert evidence["edge_prior"]["verdicts"]["released"] == "not reproduced"
    assert {each["outcome"] for each in counted(evidence["edge_prior"], "released")} == {"too small"}


def test_the_table_of_the_unpaired_sets_is_not_confirmed(findings, evidence):
    tables = [evidence[f"table_{dataset}"] for dataset in UNPAIRED_SETS]
    assert {table["verdicts"]["released"] for table in tables} == {"inconclusive"}
    assert "mostly differ from the printed ones" in findings[2]
    assert 0 < sum(table["released_meets_the_rule"] for table in tables) < len(tables) / 2
    assert "do not lead those of the one rival" in findings[2]
    assert evidence["beats_rivals"]["verdicts"]["released"] == "not reproduced"
    assert {each["against"] for each in counted(evidence["beats_rivals"], "released")} == {"efinet"}


def test_the_printed_equations_converge_and_do_not_beat_a_curve(findings, evidence):
    assert "converge in our trials" in findings[3]
    assert evidence["convergence"]["verdicts"]["paper"] == "reproduced"
    assert "no better on those sets than a plain brightening curve" in findings[3]
    assert evidence["beats_no_solver"]["verdicts"]["paper"] == "not reproduced"


@pytest.mark.parametrize("claim", ["faster_than_ama", "faster_than_admm"])
def test_the_solver_is_slower_than_the_other_two(findings, evidence, claim):
    assert "was slower than our versions" in findings[4]
    assert evidence[claim]["verdicts"]["paper"] == "not reproduced"
    for saved in evidence[claim]["saved_by_algorithm_1"].values():
        assert max(saved["interval"]) < 0
